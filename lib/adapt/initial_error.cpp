#include "lib/adapt/initial_error.h"

#include <algorithm>
#include <cmath>

#include "lib/adapt/sampler.h"

namespace paraflux {
namespace {

/// A cell is unresolved if its error is this share of its range, and of the largest error.
constexpr double unresolved_share = 0.05;
/// For all such cells together, and the bounds for one. Fewer would be no better than the nodes.
constexpr double points_in_all = 1e5, most_points = 2048, fewest_points = 64;

std::vector<int> unresolved_cells(const Space& space, std::size_t m,
                                  const std::vector<double>& data,
                                  const std::vector<double>& error) {
  std::vector<double> largest(m);
  for (std::size_t i = 0; i < error.size(); ++i) {
    largest[i % m] = std::max(largest[i % m], std::abs(error[i]));
  }
  space.comm().max(largest.data(), static_cast<int>(m));
  std::vector<int> cells;
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    const int* nodes = space.nodes_of(cell);
    for (std::size_t k = 0; k < m; ++k) {
      double range = 0, own = 0;
      for (int n = 0; n < space.element().size(); ++n) {
        range = std::max(range, std::abs(data[nodes[n] * m + k] - data[nodes[0] * m + k]));
        own = std::max(own, std::abs(error[nodes[n] * m + k]));
      }
      if (own <= unresolved_share * std::max(range, largest[k])) continue;
      cells.push_back(cell);
      break;
    }
  }
  return cells;
}

/// Evenly spread over the reference simplex: the gaps of the sorted coordinates of Roberts's
/// sequence in the cube.
std::vector<double> spread_points(int dimension, int count) {
  double ratio = 2;
  for (int i = 0; i < 40; ++i) ratio = std::pow(1 + ratio, 1.0 / (dimension + 1));
  std::vector<double> points, x(dimension);
  for (int q = 0; q < count; ++q) {
    for (int a = 0; a < dimension; ++a) x[a] = std::fmod(0.5 + q * std::pow(ratio, -a - 1), 1);
    std::sort(x.begin(), x.end());
    for (int a = 0; a < dimension; ++a) points.push_back(x[a] - (a > 0 ? x[a - 1] : 0));
  }
  return points;
}

CellSampler sampler_of_difference(const Discrete& problem, const std::vector<double>& points) {
  dsl::Graph graph = problem.model.graph;
  std::vector<std::vector<dsl::Node>> terms;
  for (const Region& region : problem.model.regions) {
    std::vector<dsl::Node>& differences = terms.emplace_back();
    for (int k = 0; k < problem.unknowns(); ++k) {
      differences.push_back(
          graph.subtract(region.equations[k].initial.node, graph.variable({dsl::Input::u, k})));
    }
  }
  return {problem, graph, terms, points};
}

}  // namespace

void add_missed_amounts(const Discrete& problem, double t, const std::vector<double>& data,
                        std::vector<double>& error) {
  const Space& space = problem.space;
  const int d = space.mesh().dimension;
  const std::size_t m = problem.unknowns();
  const std::vector<int> cells = unresolved_cells(space, m, data, error);
  const double each = points_in_all / space.comm().max(static_cast<double>(cells.size()));
  if (each < fewest_points || std::isinf(each)) return;
  const auto count = static_cast<int>(std::min(each, most_points));
  const std::vector<double> points = spread_points(d, count);
  const Basis hats = Element(d, 1).tabulate(points);

  std::vector<double> missed(data.size()), volumes(space.size());  // at the vertices
  CellSampler sampler = sampler_of_difference(problem, points);
  sampler.run(t, data, cells, [&](const CellSampler::Sample& sample) {
    for (int i = 0; i < count * (d + 1); ++i) {
      const int q = i / (d + 1), node = space.nodes_of(sample.cell)[i % (d + 1)];
      for (std::size_t k = 0; k < m; ++k) {
        const double term =
            hats.values[i] * sample.points[q].volume * sample.terms[k][sample.first + q];
        missed[node * m + k] += std::isfinite(term) ? term / count : 0;
      }
    }
  });
  const CellMap centre(space.mesh(), std::vector<double>(d, 1.0 / (d + 1)));
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    MappedPoint mapped;
    centre.map(cell, &mapped);
    for (int i = 0; i <= d; ++i) volumes[space.nodes_of(cell)[i]] += mapped.volume / (d + 1);
  }
  for (std::size_t i = 0; i < missed.size(); ++i) missed[i] /= missed[i] != 0 ? volumes[i / m] : 1;
  space.share(missed.data(), problem.unknowns());

  const Element& element = space.element();
  const std::vector<double> before = error;
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    const int* nodes = space.nodes_of(cell);
    for (std::size_t j = 0; j < element.size() * m; ++j) {
      double sum = 0;
      for (int i = 0; i <= d; ++i) sum += element.nodes()[j / m][i] * missed[nodes[i] * m + j % m];
      const std::size_t place = nodes[j / m] * m + j % m;
      error[place] = before[place] + sum / element.degree();
    }
  }
}

}  // namespace paraflux
