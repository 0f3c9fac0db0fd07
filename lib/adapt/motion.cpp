#include "lib/adapt/motion.h"

#include <algorithm>
#include <cmath>

#include "lib/fem/geometry.h"

namespace paraflux {
namespace {

double length(const Position& v) { return std::hypot(v[0], v[1], v[2]); }

/// Of the linear functions through the values at a cell's vertices.
struct Slopes {
  Position of_u{}, of_rate{};
  double rate = 0, size = 0;
};

}  // namespace

std::vector<Position> feature_velocities(const Space& space, const std::vector<double>& u,
                                         const std::vector<double>& rate, int unknowns,
                                         int unknown) {
  const Mesh& mesh = space.mesh();
  const int d = mesh.dimension;
  const CellMap centre(mesh, std::vector<double>(d, 1.0 / (d + 1)));
  std::vector<Slopes> slopes(mesh.cell_count());
  std::vector<Position> sums(mesh.vertex_count());  // of the gradients around a vertex
  std::vector<int> counts(mesh.vertex_count());
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    MappedPoint mapped;
    centre.map(cell, &mapped);
    const auto at = [&](const std::vector<double>& values, int corner) {
      return values[static_cast<std::size_t>(space.nodes_of(cell)[corner]) * unknowns + unknown];
    };
    Slopes& own = slopes[cell];
    double squares = 0;
    for (int k = 0; k < d * d; ++k) {
      own.of_u[k % d] += (at(u, k / d + 1) - at(u, 0)) * mapped.inverse[k];
      own.of_rate[k % d] += (at(rate, k / d + 1) - at(rate, 0)) * mapped.inverse[k];
      squares += mapped.inverse[k] * mapped.inverse[k];
    }
    own.size = std::sqrt(d / squares);
    for (int i = 0; i <= d; ++i) {
      own.rate += at(rate, i) / (d + 1);
      ++counts[mesh.cell(cell)[i]];
      for (int a = 0; a < d; ++a) sums[mesh.cell(cell)[i]][a] += own.of_u[a];
    }
  }
  std::vector<Position> velocities(mesh.cell_count());
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    const Slopes& own = slopes[cell];
    double curvature = 0;
    std::for_each_n(mesh.cell(cell), d + 1, [&](int vertex) {
      Position change{};
      for (int a = 0; a < d; ++a) change[a] = sums[vertex][a] / counts[vertex] - own.of_u[a];
      curvature = std::max(curvature, length(change) / own.size);
    });
    const double steepness = length(own.of_u);
    const double speed = std::fmin(std::abs(own.rate) / steepness, length(own.of_rate) / curvature);
    if (!std::isfinite(speed / steepness)) continue;
    for (int a = 0; a < d; ++a) {
      velocities[cell][a] = -std::copysign(speed, own.rate) * own.of_u[a] / steepness;
    }
  }
  return velocities;
}

}  // namespace paraflux
