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

  double value(double x) const {
    const double d = x - origin;
    return start + d * (degree == 0 ? q[0] : sum(d * scale, [&](int i) { return q[i]; }));
  }

  double slope(double x) const {
    if (degree == 0) return q[0];
    const double result = sum((x - origin) * scale, [&](int i) { return (i + 1) * q[i]; });
    return nonnegative && result < 0 ? 0 : result;
  }

  /// The sum of c(i) s^i, by Estrin's scheme, whose steps need not wait for each other.
  template <typename Coefficient>
  static double sum(double s, Coefficient c) {
    static_assert(max_degree == 10);
    const double s2 = s * s, s4 = s2 * s2;
    const double low = (c(0) + s * c(1)) + s2 * (c(2) + s * c(3));
    const double middle = (c(4) + s * c(5)) + s2 * (c(6) + s * c(7));
    return low + s4 * (middle + s4 * ((c(8) + s * c(9)) + s2 * c(10)));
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
