// Interpolation in Chebyshev points, whose last coefficients estimate the error (Trefethen,
// Approximation Theory and Approximation Practice, chapters 3 and 8).
#include "dsl/piece.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "dsl/scalar.h"

namespace paraflux::dsl {
namespace {

constexpr int n = Piece::max_degree;
constexpr double tolerance = 1e-10;
constexpr double rounding = 4e-15;     // coefficients below this part of the values are dropped
constexpr double underflow = 1e-280;   // smaller values have lost digits on their way
constexpr double noise_level = 1e-8;   // a smaller error that halving does not cut is rounding
constexpr double least_progress = 16;  // halving cuts a smooth curve's error by up to 2^n
constexpr int max_forks = 10;          // halvings that cut the error of neither half

using Row = std::array<double, n + 1>;
using Lanes = std::array<double, (n / point_padding + 1) * point_padding>;

struct Basis {
  Basis() {
    for (int j = 0; j <= n; ++j) {
      points[j] = (1 - std::cos(pi * j / n)) / 2;
      for (int k = 0; k <= n; ++k) {
        const double weight = (j % n == 0 ? 0.5 : 1) * (k % n == 0 ? 0.5 : 1) * 2 / n;
        transform[k][j] = weight * std::cos(pi * (k * (n - j) % (2 * n)) / n);
      }
    }
    powers[0][0] = 1;
    powers[1] = {-1, 2};
    for (int k = 2; k <= n; ++k) {
      for (int i = 0; i <= k; ++i) {
        const double raised = i > 0 ? powers[k - 1][i - 1] : 0;
        powers[k][i] = 4 * raised - 2 * powers[k - 1][i] - powers[k - 2][i];
      }
    }
  }

  Row points{};                        // from 0 to 1
  std::array<Row, n + 1> transform{};  // [coefficient][point]
  std::array<Row, n + 1> powers{};     // [k][i]: the factor of s^i in T_k(2 s - 1)
};

const Basis& basis() {
  static const Basis instance;
  return instance;
}

Lanes sample(const Tape& curve, const Lanes& x, int count) {
  Lanes y{};
  Points points;
  points.t = x.data();
  double* const values = y.data();
  curve.evaluate(count, points, &values);
  return y;
}

struct Attempt {
  Fit fit;
  double error = 0;  // relative; 0 once the piece is good
};

/// Fills the piece from its samples, and returns the size of the last two coefficients.
double interpolate(const Lanes& y, double size, Piece& piece) {
  Row c{};
  for (int k = 0; k <= n; ++k) {
    for (int j = 0; j <= n; ++j) c[k] += basis().transform[k][j] * (y[j] - y[0]);
    if (std::abs(c[k]) > rounding * size) piece.degree = k;
  }
  for (int i = 0; i <= piece.degree; ++i) {
    for (int k = piece.degree; k >= i; --k) piece.q[i] += c[k] * basis().powers[k][i];
    piece.q[i] /= i + 1;
  }
  piece.q[0] += y[0];
  return std::abs(c[n - 1]) + std::abs(c[n]);
}

class Fitter {
 public:
  Fitter(const Tape& curve, Origin origin, std::size_t most)
      : curve_(curve), origin_(origin), most_(most) {}

  std::vector<Fit> run(const std::vector<Span>& spans) {
    for (const Span& span : spans) refine(attempt(span), 0);
    if (fits_.size() > most_) fits_.clear();
    return std::move(fits_);
  }

 private:
  Attempt attempt(const Span& span) const {
    const double from = origin_ == Origin::lower ? span.lower : span.upper;
    const double to = origin_ == Origin::lower ? span.upper : span.lower;
    Lanes x{};
    for (int j = 0; j <= n; ++j) x[j] = j == n ? to : from + (to - from) * basis().points[j];
    const Lanes y = sample(curve_, x, n + 1);
    const auto* const end = y.data() + n + 1;
    const auto finite = std::count_if(y.data(), end, [](double v) { return std::isfinite(v); });

    Piece piece;
    piece.origin = from;
    if (finite == 0 || !span.is_divisible()) {
      piece.q[0] = finite == 0 ? NAN : std::isfinite(y[n / 2]) ? y[n / 2] : 0;
      return {{span, piece}};
    }
    if (finite <= n) return {{span, piece}, 1};

    const auto [least, greatest] = std::minmax_element(y.data(), end);
    const double size = std::max(-*least, *greatest);
    piece.scale = 1 / (to - from);
    piece.nonnegative = *least >= 0;
    const double error = interpolate(y, size, piece);
    // The places of the samples are rounded too, which tells in a narrow peak far from 0.
    const double jitter = (*greatest - *least) * (span.rounding() / (span.upper - span.lower));
    return {{span, piece}, error <= tolerance * size + jitter + underflow ? 0 : error / size};
  }

  void refine(const Attempt& whole, int forks) {
    if (fits_.size() > most_) return;
    if (whole.error == 0 || forks == max_forks) return fits_.push_back(whole.fit);
    const Attempt first = attempt(whole.fit.span.first_half());
    const Attempt second = attempt(whole.fit.span.second_half());
    const bool stalls = std::min(first.error, second.error) * least_progress > whole.error;
    if (stalls && whole.error < noise_level) return fits_.push_back(whole.fit);
    refine(first, stalls ? forks + 1 : forks);
    refine(second, stalls ? forks + 1 : forks);
  }

  const Tape& curve_;
  Origin origin_;
  std::size_t most_;
  std::vector<Fit> fits_;
};

}  // namespace

double sample(const Tape& curve, double x) { return sample(curve, Lanes{x}, 1)[0]; }

std::vector<Fit> fit_pieces(const Tape& curve, const std::vector<Span>& spans, Origin origin,
                            std::size_t most) {
  return Fitter(curve, origin, most).run(spans);
}

}  // namespace paraflux::dsl
