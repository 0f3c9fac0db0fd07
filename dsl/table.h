// A function of one variable, interpolated from points.
#pragma once

#include <array>
#include <utility>
#include <vector>

namespace paraflux::dsl {

/// With `step`, each value holds from its own x up to the next.
enum class Interpolation { linear, pchip, step };

/// Outside its range, a table keeps its end values, or repeats with the period last x - first x.
enum class Extension { constant, periodic };

class Table {
 public:
  /// `x` is finite and strictly increasing, and as long as `y`.
  Table(std::vector<double> x, std::vector<double> y, Interpolation interpolation,
        Extension extension = Extension::constant);

  /// The derivative of the given order; at a knot, that of the piece to its right.
  double operator()(double x, int order = 0) const;

  /// Fills `count` values of the derivative of the given order and, unless null, of the next.
  void evaluate(int order, int count, const double* x, double* values, double* slopes) const;

  /// The least and the greatest value of the derivative of the given order on [lower, upper].
  std::pair<double, double> range(int order, double lower, double upper) const;

  /// The knots at which one polynomial ends and a different one begins.
  const std::vector<double>& breaks() const { return breaks_; }

  /// Counts the breaks up to x, through all periods, so it is constant on each polynomial.
  double branch(double x) const;

  /// The breaks at which the value itself jumps.
  const std::vector<double>& jumps() const { return jumps_; }

  /// Whether the value jumps in (lower, upper].
  bool jumps_within(double lower, double upper) const;

  const std::vector<double>& knots() const { return knots_; }

  /// Zero if the table does not repeat.
  double period() const { return period_; }
  int degree() const { return degree_; }

 private:
  /// A polynomial in x - origin, lowest power first.
  struct Piece {
    double origin;
    std::array<double, 4> coefficients;
    double operator()(double x, int order) const;
  };

  using Range = std::pair<double, double>;

  /// A place as whole periods, and a rest from the first knot to just before the last.
  struct Phase {
    double periods, x;
  };

  Phase phase(double x) const;
  int find_piece(double x) const;
  void find_breaks();
  Range piece_range(int piece, int order, double lower, double upper) const;
  Range range_in_period(int order, double lower, double upper) const;

  std::vector<double> knots_;
  std::vector<Piece> pieces_;  // [i] ends at knots_[i]; the first and the last are constant
  std::vector<double> breaks_, jumps_;
  std::array<std::vector<Range>, 2> group_ranges_;  // [order][group of neighbouring pieces]
  double period_ = 0;
  int degree_;
};

}  // namespace paraflux::dsl
