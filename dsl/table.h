// A function of one variable, interpolated from points and constant outside their range.
#pragma once

#include <array>
#include <utility>
#include <vector>

namespace paraflux::dsl {

enum class Interpolation { linear, pchip };

class Table {
 public:
  /// `x` is finite and strictly increasing, and as long as `y`.
  Table(std::vector<double> x, std::vector<double> y, Interpolation interpolation);

  /// The derivative of the given order; at a knot, that of the piece to its right.
  double operator()(double x, int order = 0) const;

  /// Fills `count` values of the derivative of the given order and, unless null, of the next.
  void evaluate(int order, int count, const double* x, double* values, double* slopes) const;

  /// The least and the greatest value of the derivative of the given order on [lower, upper].
  std::pair<double, double> range(int order, double lower, double upper) const;

  /// The knots at which one polynomial ends and a different one begins.
  const std::vector<double>& breaks() const { return breaks_; }

  int degree() const { return degree_; }

 private:
  /// A polynomial in x - origin, lowest power first.
  struct Piece {
    double origin;
    std::array<double, 4> coefficients;
    double operator()(double x, int order) const;
  };

  int find_piece(double x) const;
  void find_breaks();

  std::vector<double> knots_;
  std::vector<Piece> pieces_;  // [i] ends at knots_[i]; the first and the last are constant
  std::vector<double> breaks_;
  int degree_;
};

}  // namespace paraflux::dsl
