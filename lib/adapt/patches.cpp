#include "lib/adapt/patches.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

namespace paraflux {
namespace {

/// Between 0 and 1, by the finaliser of SplitMix64.
double lot_of(std::int64_t id) {
  std::uint64_t z = (static_cast<std::uint64_t>(id) + 1) * 0x9e3779b97f4a7c15U;
  z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
  return static_cast<double>((z ^ (z >> 31U)) >> 11U) * 0x1p-53;
}

/// [vertex]: the Laplacian of the mesh's graph, which needs no geometry.
template <int Corners>
std::vector<double> graph_laplacian(const Mesh& mesh, const std::vector<double>& values) {
  std::vector<double> sums(values.size());
  for (const int *cell = mesh.cells.data(), *end = cell + mesh.cells.size(); cell != end;
       cell += Corners) {
    std::array<double, Corners> own;
    double total = 0;
    for (int i = 0; i < Corners; ++i) total += own[i] = values[cell[i]];
    for (int i = 0; i < Corners; ++i) sums[cell[i]] += total - Corners * own[i];
  }
  return sums;
}

/// [vertex]: they add up to 1 at most. A third goes to all alike, a third by the roughness, which
/// finds fronts and spots, and a third by its square, which finds corners.
std::vector<double> shares_of_sample(const Discrete& problem, const std::vector<double>& u) {
  const Mesh& mesh = problem.mesh();
  const std::size_t m = problem.unknowns();
  const int rank = problem.comm().rank(), d = mesh.dimension;
  std::vector<double> shares(mesh.vertex_count(),
                             1.0 / 3 / static_cast<double>(mesh.global_vertices));
  std::vector<double> values(shares.size());
  for (std::size_t k = 0; k < m; ++k) {
    for (std::size_t v = 0; v < values.size(); ++v) {
      values[v] = u[problem.space.vertex_nodes()[v] * m + k];
    }
    const std::vector<double> roughness = (d == 1   ? graph_laplacian<2>
                                           : d == 2 ? graph_laplacian<3>
                                                    : graph_laplacian<4>)(mesh, values);
    std::array<double, 2> totals{};
    for (std::size_t v = 0; v < values.size(); ++v) {
      if (mesh.vertex_owners[v] != rank) continue;
      totals = {totals[0] + std::abs(roughness[v]), totals[1] + roughness[v] * roughness[v]};
    }
    problem.comm().sum(totals.data(), 2);
    if (!std::isnormal(totals[1])) continue;
    const double third = 1.0 / 3 / static_cast<double>(m);
    const double linear = third / totals[0], square = third / totals[1];
    for (std::size_t v = 0; v < values.size(); ++v) {
      shares[v] += std::abs(roughness[v]) * (linear + square * std::abs(roughness[v]));
    }
  }
  return shares;
}

}  // namespace

std::vector<VertexPatch> draw_patches(const Discrete& problem, const std::vector<double>& u,
                                      double count) {
  const Mesh& mesh = problem.mesh();
  const std::vector<double> shares = shares_of_sample(problem, u);
  const int rank = problem.comm().rank();
  std::vector<float> weights(shares.size());
  for (std::size_t v = 0; v < shares.size(); ++v) {
    if (mesh.vertex_owners[v] != rank || lot_of(mesh.vertex_ids[v]) >= count * shares[v]) continue;
    weights[v] = static_cast<float>(std::max(1 / (count * shares[v]), 1.0));
  }
  return patches_around(problem, weights);
}

std::vector<VertexPatch> patches_around(const Discrete& problem,
                                        const std::vector<float>& weights) {
  const Mesh& mesh = problem.mesh();
  std::vector<std::array<int, 3>> members;  // vertex, region, cell
  const int* vertices = mesh.cells.data();
  for (std::size_t i = 0, end = mesh.cells.size(); i < end; ++i) {
    if (weights[vertices[i]] == 0) continue;
    const auto cell = static_cast<int>(i / (mesh.dimension + 1));
    members.push_back({vertices[i], problem.model.cell_regions[cell], cell});
  }
  std::sort(members.begin(), members.end());
  std::vector<VertexPatch> patches;
  for (std::size_t i = 0; i < members.size(); ++i) {
    const auto [vertex, region, cell] = members[i];
    if (i == 0 || vertex != members[i - 1][0] || region != members[i - 1][1]) {
      patches.push_back({vertex, {}, weights[vertex]});
    }
    patches.back().cells.push_back(cell);
  }
  return patches;
}

}  // namespace paraflux
