#include "lib/fem/element.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace paraflux {
namespace {

/// The basis function of node n is the product over the vertices m of L(n[m], lambda_m), with
/// L(a, lambda) the product over j < a of (degree * lambda - j) / (j + 1). This holds the factors
/// and their first two derivatives at one point.
class Factors {
 public:
  Factors(int dimension, int degree, const double* point) : dimension_(dimension) {
    const double first = 1 - std::accumulate(point, point + dimension, 0.0);
    for (int m = 0; m <= dimension; ++m) {
      const double lambda = m == 0 ? first : point[m - 1];
      table_[m][0] = {1, 0, 0};
      for (int j = 0; j < degree; ++j) {
        const auto [value, slope, bend] = table_[m][j];
        const double factor = (degree * lambda - j) / (j + 1), rate = degree / (j + 1.0);
        table_[m][j + 1] = {value * factor, slope * factor + value * rate,
                            bend * factor + 2 * slope * rate};
      }
    }
  }

  /// Differentiated by lambda_a and by lambda_b, each unless it is -1.
  double product(const LatticePoint& node, int a = -1, int b = -1) const {
    double result = 1;
    for (int m = 0; m <= dimension_; ++m) result *= table_[m][node[m]][(m == a) + (m == b)];
    return result;
  }

 private:
  int dimension_;
  /// The estimate of the error in space goes one degree higher than a solution.
  std::array<std::array<std::array<double, 3>, max_degree + 2>, max_dimension + 1> table_;
};

}  // namespace

Element::Element(int dimension, int degree)
    : dimension_(dimension), degree_(degree), nodes_(lattice(dimension, degree)) {}

std::vector<double> Element::node_points() const {
  std::vector<double> points;
  for (const LatticePoint& node : nodes_) {
    for (int i = 1; i <= dimension_; ++i) points.push_back(static_cast<double>(node[i]) / degree_);
  }
  return points;
}

Basis Element::tabulate(const std::vector<double>& points) const {
  Basis basis;
  basis.points = static_cast<int>(points.size()) / dimension_;
  basis.nodes = size();
  const std::size_t block = static_cast<std::size_t>(basis.points) * size();
  basis.values.resize(block);
  basis.gradients.resize(block * dimension_);
  std::size_t at = 0;
  for (std::size_t q = 0; q < points.size(); q += dimension_) {
    const Factors factors(dimension_, degree_, &points[q]);
    for (const LatticePoint& node : nodes_) {
      basis.values[at] = factors.product(node);
      const double by_first = factors.product(node, 0);
      for (int i = 0; i < dimension_; ++i) {
        basis.gradients[i * block + at] = factors.product(node, i + 1) - by_first;
      }
      ++at;
    }
  }
  return basis;
}

std::vector<double> Element::hessians(const std::vector<double>& points) const {
  const std::size_t block = points.size() / dimension_ * size();
  std::vector<double> result(block * dimension_ * dimension_);
  std::size_t at = 0;
  for (std::size_t q = 0; q < points.size(); q += dimension_) {
    const Factors factors(dimension_, degree_, &points[q]);
    for (const LatticePoint& node : nodes_) {
      for (int i = 0; i < dimension_; ++i) {
        for (int j = 0; j < dimension_; ++j) {
          result[(i * dimension_ + j) * block + at] =
              factors.product(node, i + 1, j + 1) + factors.product(node, 0, 0) -
              (factors.product(node, i + 1, 0) + factors.product(node, 0, j + 1));
        }
      }
      ++at;
    }
  }
  return result;
}

Rule Element::lumping_rule() const {
  const Rule exact = simplex_rule(dimension_, 2 * degree_);
  const Basis basis = tabulate(exact.points);
  Rule rule{dimension_, node_points(), std::vector<double>(size())};
  for (int q = 0; q < exact.size(); ++q) {
    for (int n = 0; n < size(); ++n) {
      const double value = basis.values[q * size() + n];
      rule.weights[n] += exact.weights[q] * value * value;
    }
  }
  const double scale = std::accumulate(exact.weights.begin(), exact.weights.end(), 0.0) /
                       std::accumulate(rule.weights.begin(), rule.weights.end(), 0.0);
  for (double& weight : rule.weights) weight *= scale;
  return rule;
}

}  // namespace paraflux
