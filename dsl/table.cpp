#include "dsl/table.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>

#include "dsl/error.h"

namespace paraflux::dsl {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// Two pieces that part by less than this, relative to how much they vary, are one polynomial.
constexpr double rounding_gap = 1e-10;

/// The range of so many pieces together is stored, so that range() is quick on a long table.
constexpr int group_size = 64;

std::pair<double, double> hull(std::pair<double, double> a, std::pair<double, double> b) {
  return {std::min(a.first, b.first), std::max(a.second, b.second)};
}

double count_up_to(const std::vector<double>& sorted, double x) {
  return static_cast<double>(std::upper_bound(sorted.begin(), sorted.end(), x) - sorted.begin());
}

int degree_of(Interpolation interpolation, std::size_t knots) {
  if (interpolation == Interpolation::step) return 0;
  return interpolation == Interpolation::pchip && knots > 2 ? 3 : 1;
}

/// The slope at an end from its two intervals, the outer one first, limited to keep the shape.
double end_slope(double h0, double h1, double secant0, double secant1) {
  const double slope = ((2 * h0 + h1) * secant0 - h0 * secant1) / (h0 + h1);
  return secant0 > 0 ? std::clamp(slope, 0.0, 3 * secant0) : std::clamp(slope, 3 * secant0, 0.0);
}

/// The slope between two intervals that keeps monotone data so: Fritsch and Butland's mean.
double inner_slope(double h0, double h1, double left, double right) {
  if (left == 0 || right == 0 || (left > 0) != (right > 0)) return 0;
  const double left_weight = 2 * h1 + h0;
  const double right_weight = h1 + 2 * h0;
  return (left_weight + right_weight) / (left_weight / left + right_weight / right);
}

std::vector<double> pchip_slopes(const std::vector<double>& h, const std::vector<double>& secant) {
  const std::size_t n = h.size();
  std::vector<double> slopes(n + 1, 0.0);
  for (std::size_t i = 1; i < n; ++i) {
    slopes[i] = inner_slope(h[i - 1], h[i], secant[i - 1], secant[i]);
  }
  slopes[0] = end_slope(h[0], h[1], secant[0], secant[1]);
  slopes[n] = end_slope(h[n - 1], h[n - 2], secant[n - 1], secant[n - 2]);
  return slopes;
}

}  // namespace

Table::Table(std::vector<double> x, std::vector<double> y, Interpolation interpolation,
             Extension extension)
    : knots_(std::move(x)), degree_(degree_of(interpolation, knots_.size())) {
  if (knots_.empty() || knots_.size() != y.size() ||
      std::adjacent_find(knots_.begin(), knots_.end(), std::greater_equal<>()) != knots_.end()) {
    throw Error("a table needs strictly increasing x, and one y for each");
  }
  const std::size_t n = knots_.size() - 1;
  std::vector<double> h(n);
  std::vector<double> secant(n);
  for (std::size_t i = 0; i < n; ++i) {
    h[i] = knots_[i + 1] - knots_[i];
    secant[i] = degree_ == 0 ? 0 : (y[i + 1] - y[i]) / h[i];
  }
  if (extension == Extension::periodic) period_ = knots_.back() - knots_.front();
  std::vector<double> slopes = degree_ == 3 ? pchip_slopes(h, secant) : secant;
  if (degree_ == 3 && period_ > 0 && y.front() == y.back()) {
    slopes[0] = slopes[n] = inner_slope(h[n - 1], h[0], secant[n - 1], secant[0]);
  }
  pieces_.push_back({knots_.front(), {y.front(), 0, 0, 0}});
  for (std::size_t i = 0; i < n; ++i) {
    const double left = slopes[i] - secant[i];
    const double right = degree_ == 3 ? slopes[i + 1] - secant[i] : 0;
    pieces_.push_back(
        {knots_[i], {y[i], slopes[i], -(2 * left + right) / h[i], (left + right) / h[i] / h[i]}});
  }
  pieces_.push_back({knots_.back(), {y.back(), 0, 0, 0}});
  find_breaks();
  for (int order = 0; order < 2; ++order) {
    std::vector<Range>& groups = group_ranges_[order];
    groups.assign(pieces_.size() / group_size, {infinity, -infinity});
    for (int i = 0; i < static_cast<int>(groups.size()) * group_size; ++i) {
      groups[i / group_size] =
          hull(groups[i / group_size], piece_range(i, order, -infinity, infinity));
    }
  }
}

void Table::find_breaks() {
  const std::size_t last = knots_.size() - 1;
  for (std::size_t i = 0; i < (period_ > 0 ? last : last + 1); ++i) {
    // Carry each of the two pieces across the other, and see whether they part beyond rounding.
    const bool seam = period_ > 0 && i == 0;
    const Piece& left = pieces_[seam ? last : i];
    const Piece& right = pieces_[i + 1];
    const double end = knots_[seam ? last : i];
    const double knot = knots_[i];
    const double width = (knots_[std::min(i + 1, last)] - knot) + (end - left.origin);
    double gap = 0;
    double variation = 0;
    for (int order = degree_; order > 0; --order) {
      gap = (gap + std::abs(left(end, order) - right(knot, order))) * width;
      variation = (variation + std::abs(left(end, order))) * width;
    }
    const Piece& before = degree_ == 0 ? left : seam ? pieces_.back() : right;
    const bool jump = before.coefficients[0] != right.coefficients[0];
    if (jump) jumps_.push_back(knot);
    if (jump || gap > rounding_gap * variation) breaks_.push_back(knot);
  }
}

Table::Phase Table::phase(double x) const {
  if (period_ == 0) return {0, x};
  const double periods = std::floor((x - knots_.front()) / period_);
  const double rest = std::max(x - periods * period_, knots_.front());
  return {periods, rest >= knots_.back() ? std::nextafter(knots_.back(), -infinity) : rest};
}

double Table::branch(double x) const {
  if (breaks_.empty()) return 0;
  if (period_ > 0 && std::isinf(x)) return x;
  const Phase at = phase(x);
  return at.periods * static_cast<double>(breaks_.size()) + count_up_to(breaks_, at.x);
}

bool Table::jumps_within(double lower, double upper) const {
  const Phase from = phase(lower);
  const Phase to = phase(upper);
  const double in_periods = (to.periods - from.periods) * static_cast<double>(jumps_.size());
  return !jumps_.empty() && in_periods + count_up_to(jumps_, to.x) != count_up_to(jumps_, from.x);
}

double Table::Piece::operator()(double x, int order) const {
  const double s = x - origin;
  const auto [c0, c1, c2, c3] = coefficients;
  switch (order) {
    case 0:
      return c0 + s * (c1 + s * (c2 + s * c3));
    case 1:
      return c1 + s * (2 * c2 + s * 3 * c3);
    case 2:
      return 2 * c2 + s * 6 * c3;
    default:
      return order == 3 ? 6 * c3 : 0;
  }
}

int Table::find_piece(double x) const {
  return static_cast<int>(std::upper_bound(knots_.begin(), knots_.end(), x) - knots_.begin());
}

double Table::operator()(double x, int order) const {
  double value = 0;
  evaluate(order, 1, &x, &value, nullptr);
  return value;
}

void Table::evaluate(int order, int count, const double* x, double* values, double* slopes) const {
  const int last = static_cast<int>(knots_.size());
  const auto run = [&](auto derivative) {
    Piece piece = pieces_[0];
    double lower = -infinity;
    double upper = knots_[0];
    for (int i = 0; i < count; ++i) {
      const double at = period_ == 0 ? x[i] : phase(x[i]).x;
      // Neighbouring points mostly lie in the same piece.
      if (at < lower || at >= upper) {
        const int found = find_piece(at);
        piece = pieces_[found];
        lower = found > 0 ? knots_[found - 1] : -infinity;
        upper = found < last ? knots_[found] : infinity;
      }
      const double inside = std::isinf(at) ? piece.origin : at;
      values[i] = piece(inside, derivative);
      if (slopes != nullptr) slopes[i] = piece(inside, derivative + 1);
    }
  };
  order == 0 ? run(std::integral_constant<int, 0>()) : run(order);
}

Table::Range Table::piece_range(int piece, int order, double lower, double upper) const {
  const Piece& polynomial = pieces_[piece];
  const double start = polynomial.origin;
  const double end = knots_[std::min<std::size_t>(piece, knots_.size() - 1)];
  const double from = std::clamp(lower, start, end);
  const double to = std::clamp(upper, start, end);
  // Pieces are monotone, and so are their derivatives but for the vertex of the first.
  const auto [c0, c1, c2, c3] = polynomial.coefficients;
  const double vertex = order == 1 && c3 != 0 ? std::clamp(start - c2 / (3 * c3), from, to) : from;
  return std::minmax({polynomial(from, order), polynomial(to, order), polynomial(vertex, order)});
}

Table::Range Table::range_in_period(int order, double lower, double upper) const {
  Range result{infinity, -infinity};
  const int first = find_piece(lower);
  const int last = find_piece(upper);
  for (int i = first; i <= last;) {
    const bool whole_group =
        order < 2 && i > first && i % group_size == 0 && i + group_size <= last;
    result = hull(result, whole_group ? group_ranges_[order][i / group_size]
                                      : piece_range(i, order, lower, upper));
    i += whole_group ? group_size : 1;
  }
  return result;
}

std::pair<double, double> Table::range(int order, double lower, double upper) const {
  const Phase from = phase(lower);
  const Phase to = phase(upper);
  const double seams = to.periods - from.periods;
  if (seams == 0) return range_in_period(order, from.x, to.x);
  const double end = std::nextafter(knots_.back(), -infinity);
  if (seams != 1) return range_in_period(order, knots_.front(), end);
  return hull(range_in_period(order, from.x, end), range_in_period(order, knots_.front(), to.x));
}

}  // namespace paraflux::dsl
