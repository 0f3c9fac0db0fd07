#include "lib/adapt/surplus.h"

#include <algorithm>
#include <cstddef>
#include <vector>

extern "C" void dgesv_(const int* n, const int* columns, double* a, const int* a_rows, int* pivots,
                       double* b, const int* b_rows, int* status);

namespace paraflux {
namespace {

/// The weight of the best approximation. With it, the estimate of smooth solutions is about right
/// at each degree; with none it would be half the truth at degree 5.
double relaxation(const Element& given) {
  return std::min(0.25 * (given.degree() - 1), 0.5) / (given.dimension() > 2 ? 2 : 1);
}

/// [function of b][function of a]: the product in H1 on a regular simplex.
std::vector<double> products(const Basis& a, const Basis& b, const Rule& rule) {
  const int d = rule.dimension;
  std::vector<double> result(static_cast<std::size_t>(a.nodes) * b.nodes);
  std::vector<double> mixed(a.nodes);
  for (int q = 0; q < rule.size(); ++q) {
    for (int i = 0; i <= d; ++i) {  // the directions, then the value
      const auto row = [&](const Basis& basis, int j) {
        return j == d ? basis.values.data() + q * basis.nodes
                      : basis.gradients.data() + (j * basis.points + q) * basis.nodes;
      };
      for (int n = 0; n < a.nodes; ++n) {
        mixed[n] = row(a, i)[n];
        for (int j = 0; j < d && i < d; ++j) mixed[n] -= row(a, j)[n] / (d + 1);
      }
      for (int m = 0; m < b.nodes; ++m) {
        const double factor = rule.weights[q] * row(b, i)[m];
        for (int n = 0; n < a.nodes; ++n) result[m * a.nodes + n] += factor * mixed[n];
      }
    }
  }
  return result;
}

void subtract(const std::vector<double>& low, const std::vector<double>& coefficients,
              std::size_t low_nodes, std::vector<double>& high) {
  const std::size_t high_nodes = coefficients.size() / low_nodes;
  for (std::size_t k = 0; k < high.size(); ++k) {
    const double* values = &low[k / high_nodes * low_nodes];
    const double* weights = &coefficients[k % high_nodes * low_nodes];
    for (std::size_t n = 0; n < low_nodes; ++n) high[k] -= weights[n] * values[n];
  }
}

}  // namespace

Basis local_surpluses(const Element& given, const Element& next, const Rule& rule) {
  const Basis low = given.tabulate(rule.points), at_nodes = next.tabulate(given.node_points());
  Basis high = next.tabulate(rule.points);
  std::vector<double> matrix = products(low, low, rule), coefficients = products(low, high, rule);
  std::vector<int> pivots(low.nodes);
  int status = 0;
  dgesv_(&low.nodes, &high.nodes, matrix.data(), &low.nodes, pivots.data(), coefficients.data(),
         &low.nodes, &status);
  for (int k = 0; k < low.nodes * high.nodes; ++k) {
    const double interpolant = at_nodes.values[k % low.nodes * high.nodes + k / low.nodes];
    coefficients[k] = interpolant + relaxation(given) * (coefficients[k] - interpolant);
  }
  subtract(low.values, coefficients, low.nodes, high.values);
  subtract(low.gradients, coefficients, low.nodes, high.gradients);
  return high;
}

}  // namespace paraflux
