#include "dsl/table.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>

#include "dsl/error.h"

namespace paraflux::dsl {
namespace {

/// The slope at an end from its two intervals, the outer one first, limited to keep the shape.
double end_slope(double h0, double h1, double secant0, double secant1) {
  const double slope = ((2 * h0 + h1) * secant0 - h0 * secant1) / (h0 + h1);
  return secant0 > 0 ? std::clamp(slope, 0.0, 3 * secant0) : std::clamp(slope, 3 * secant0, 0.0);
}

/// Slopes at the knots that keep monotone data monotone: Fritsch and Butland's harmonic mean.
std::vector<double> pchip_slopes(const std::vector<double>& h, const std::vector<double>& secant) {
  const std::size_t n = h.size();
  std::vector<double> slopes(n + 1, 0.0);
  for (std::size_t i = 1; i < n; ++i) {
    const double left = secant[i - 1];
    const double right = secant[i];
    if (left == 0 || right == 0 || (left > 0) != (right > 0)) continue;
    const double left_weight = 2 * h[i] + h[i - 1];
    const double right_weight = h[i] + 2 * h[i - 1];
    slopes[i] = (left_weight + right_weight) / (left_weight / left + right_weight / right);
  }
  slopes[0] = end_slope(h[0], h[1], secant[0], secant[1]);
  slopes[n] = end_slope(h[n - 1], h[n - 2], secant[n - 1], secant[n - 2]);
  return slopes;
}

}  // namespace

Table::Table(std::vector<double> x, std::vector<double> y, Interpolation interpolation)
    : knots_(std::move(x)),
      degree_(interpolation == Interpolation::pchip && knots_.size() > 2 ? 3 : 1) {
  if (knots_.empty() || knots_.size() != y.size() ||
      std::adjacent_find(knots_.begin(), knots_.end(), std::greater_equal<>()) != knots_.end()) {
    throw Error("a table needs strictly increasing x, and one y for each");
  }
  const std::size_t n = knots_.size() - 1;
  std::vector<double> h(n);
  std::vector<double> secant(n);
  for (std::size_t i = 0; i < n; ++i) {
    h[i] = knots_[i + 1] - knots_[i];
    secant[i] = (y[i + 1] - y[i]) / h[i];
  }
  const std::vector<double> slopes = degree_ == 3 ? pchip_slopes(h, secant) : secant;
  pieces_.push_back({knots_.front(), {y.front(), 0, 0, 0}});
  for (std::size_t i = 0; i < n; ++i) {
    const double left = slopes[i] - secant[i];
    const double right = degree_ == 3 ? slopes[i + 1] - secant[i] : 0;
    pieces_.push_back(
        {knots_[i], {y[i], slopes[i], -(2 * left + right) / h[i], (left + right) / h[i] / h[i]}});
  }
  pieces_.push_back({knots_.back(), {y.back(), 0, 0, 0}});
  find_breaks();
}

void Table::find_breaks() {
  for (std::size_t i = 0; i < knots_.size(); ++i) {
    // Carry each of the two pieces across the other, and see whether they part beyond rounding.
    const Piece& left = pieces_[i];
    const Piece& right = pieces_[i + 1];
    const double knot = knots_[i];
    const double width = knots_[std::min(i + 1, knots_.size() - 1)] - left.origin;
    double gap = 0;
    double variation = 0;
    for (int order = degree_; order > 0; --order) {
      gap = (gap + std::abs(left(knot, order) - right(knot, order))) * width;
      variation = (variation + std::abs(left(knot, order))) * width;
    }
    if (gap > 1e-10 * variation) breaks_.push_back(knot);
  }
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
  int piece = 0;
  for (int i = 0; i < count; ++i) {
    // Neighbouring points mostly lie in the same piece.
    if ((piece > 0 && x[i] < knots_[piece - 1]) || (piece < last && x[i] >= knots_[piece])) {
      piece = find_piece(x[i]);
    }
    const double inside = std::clamp(x[i], knots_.front(), knots_.back());
    values[i] = pieces_[piece](inside, order);
    if (slopes != nullptr) slopes[i] = pieces_[piece](inside, order + 1);
  }
}

std::pair<double, double> Table::range(int order, double lower, double upper) const {
  double least = std::numeric_limits<double>::infinity();
  double greatest = -least;
  const int first = find_piece(lower);
  const int last = find_piece(upper);
  for (int i = first; i <= last; ++i) {
    const Piece& piece = pieces_[i];
    const double from = std::clamp(i == first ? lower : piece.origin, knots_[0], knots_.back());
    const double to = std::clamp(i == last ? upper : knots_[i], knots_[0], knots_.back());
    // Pieces are monotone, and so are their derivatives but for the vertex of the first.
    const auto [c0, c1, c2, c3] = piece.coefficients;
    const double vertex = order == 1 && c3 != 0 ? piece.origin - c2 / (3 * c3) : from;
    for (const double x : {from, to, std::clamp(vertex, from, to)}) {
      least = std::min(least, piece(x, order));
      greatest = std::max(greatest, piece(x, order));
    }
  }
  return {least, greatest};
}

}  // namespace paraflux::dsl
