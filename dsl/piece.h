// Fits polynomials to a curve, as the pieces of its integral.
#pragma once

#include <array>
#include <vector>

#include "dsl/curve.h"
#include "dsl/tape.h"

namespace paraflux::dsl {

/// With d = x - origin and s = scale d, the integral is start + d q(s).
struct Piece {
  static constexpr int max_degree = 10;

  struct Tangent {
    double value, slope;
  };

  Tangent operator()(double x) const {
    const double d = x - origin;
    const double s = d * scale;
    double sum = q[degree];
    double rate = 0;
    for (int i = degree - 1; i >= 0; --i) {
      rate = rate * s + sum;
      sum = sum * s + q[i];
    }
    const double slope = sum + s * rate;
    return {start + d * sum, nonnegative && slope < 0 ? 0 : slope};
  }

  double origin = 0, scale = 0, start = 0;
  int degree = 0;
  bool nonnegative = false;                // whether all samples of the integrand were
  std::array<double, max_degree + 1> q{};  // lowest power first; NaN where the curve is undefined
};

struct Fit {
  Span span;
  Piece piece;  // with `start` 0
};

/// The end of each span at which its piece has its origin.
enum class Origin { lower, upper };

/// The value of a tape of t that has one output.
double sample(const Tape& curve, double x);

/// Halves the spans until each piece's slope is the curve to about 1e-10 of its size there, or to
/// its rounding errors. Gives nothing if that takes more than `most` pieces.
std::vector<Fit> fit_pieces(const Tape& curve, const std::vector<Span>& spans, Origin origin,
                            std::size_t most);

}  // namespace paraflux::dsl
