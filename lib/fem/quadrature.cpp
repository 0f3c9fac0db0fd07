#include "lib/fem/quadrature.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "lib/fem/symmetric_rules.h"

namespace paraflux {
namespace {

using Real = long double;

/// The Jacobi polynomial P_n^(alpha, 0) and its derivative, for n >= 1 and -1 < x < 1.
std::pair<Real, Real> jacobi(int n, int alpha, Real x) {
  Real before = 1, value = ((alpha + 2) * x + alpha) / 2;
  for (int k = 2; k <= n; ++k) {
    const Real m = 2 * k + alpha;
    const Real next = ((m - 1) * (m * (m - 2) * x + alpha * alpha) * value -
                       2 * (k + alpha - 1) * (k - 1) * m * before) /
                      (2 * k * (k + alpha) * (m - 2));
    before = std::exchange(value, next);
  }
  const Real m = 2 * n + alpha;
  return {value, n * ((alpha - m * x) * value + 2 * (n + alpha) * before) / (m * (1 - x * x))};
}

/// The Gauss rule on [0, 1] for the weight (1 - x)^alpha.
Rule gauss_jacobi(int count, int alpha) {
  Rule rule{1, {}, {}};
  std::vector<Real> roots;
  for (int i = 0; i < count; ++i) {
    // Newton's method, with the earlier roots divided out, from a Chebyshev point.
    Real x = -std::cos((2 * i + 1) * M_PI / (2 * count));
    if (i > 0) x = (x + roots.back()) / 2;
    for (int iteration = 0; iteration < 100; ++iteration) {
      const auto [value, slope] = jacobi(count, alpha, x);
      Real poles = 0;
      for (const Real root : roots) poles += 1 / (x - root);
      const Real step = value / (slope - value * poles);
      x -= step;
      if (std::abs(step) < 1e-14L) break;
    }
    roots.push_back(x);
    const Real slope = jacobi(count, alpha, x).second;
    rule.points.push_back(static_cast<double>((1 + x) / 2));
    rule.weights.push_back(static_cast<double>(1 / ((1 - x * x) * slope * slope)));
  }
  return rule;
}

/// A product of Gauss rules: each simplex is a cone over the one before.
Rule collapsed_rule(int dimension, int count) {
  Rule base{0, {}, {1.0}};
  for (int d = 1; d <= dimension; ++d) {
    const Rule line = gauss_jacobi(count, d - 1);
    Rule cone{d, {}, {}};
    for (int i = 0; i < count; ++i) {
      for (int q = 0; q < base.size(); ++q) {
        for (int j = 0; j < d - 1; ++j) {
          cone.points.push_back((1 - line.points[i]) * base.points[q * (d - 1) + j]);
        }
        cone.points.push_back(line.points[i]);
        cone.weights.push_back(line.weights[i] * base.weights[q]);
      }
    }
    base = std::move(cone);
  }
  return base;
}

}  // namespace

Rule simplex_rule(int dimension, int degree) {
  const int count = degree / 2 + 1;
  if (dimension >= 2) {
    std::optional<Rule> symmetric = symmetric_rule(dimension, degree);
    if (symmetric && symmetric->size() <= std::pow(count, dimension)) return std::move(*symmetric);
  }
  return collapsed_rule(dimension, count);
}

Rule facet_rule(int dimension, int degree, int side) {
  const Rule flat = simplex_rule(dimension - 1, degree);
  Rule rule{dimension, {}, flat.weights};
  for (int q = 0; q < flat.size(); ++q) {
    const auto first = flat.points.begin() + q * flat.dimension;
    std::vector<double> barycentric(first, first + flat.dimension);
    const double rest = 1 - std::accumulate(barycentric.begin(), barycentric.end(), 0.0);
    barycentric.insert(barycentric.begin(), rest);
    barycentric.insert(barycentric.begin() + side, 0.0);
    rule.points.insert(rule.points.end(), barycentric.begin() + 1, barycentric.end());
  }
  return rule;
}

}  // namespace paraflux
