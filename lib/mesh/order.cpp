#include "lib/mesh/order.h"

#include <algorithm>
#include <numeric>

#include "lib/mesh/buckets.h"
#include "lib/mesh/part.h"

namespace paraflux {
namespace {

/// Appends the component of `start`, breadth first. Vertices with fewer cells go first.
void sweep(const Mesh& mesh, const Buckets<int>& cells_around, int start, std::vector<char>& seen,
           std::vector<int>& order) {
  const auto has_fewer_cells = [&](int a, int b) {
    return std::pair(cells_around.size(a), a) < std::pair(cells_around.size(b), b);
  };
  seen[start] = 1;
  order.push_back(start);
  for (std::size_t next = order.size() - 1; next < order.size(); ++next) {
    const int vertex = order[next];
    const auto known = static_cast<std::ptrdiff_t>(order.size());
    for (const int* c = cells_around.begin(vertex); c != cells_around.end(vertex); ++c) {
      for (int i = 0; i <= mesh.dimension; ++i) {
        const int neighbour = mesh.cell(*c)[i];
        if (seen[neighbour] == 0) order.push_back(neighbour);
        seen[neighbour] = 1;
      }
    }
    std::sort(order.begin() + known, order.end(), has_fewer_cells);
  }
}

std::vector<int> reverse_cuthill_mckee(const Mesh& mesh) {
  const Buckets<int> cells_around(mesh.vertex_count(), [&](const auto& add) {
    for (int c = 0; c < mesh.cell_count(); ++c) {
      for (int i = 0; i <= mesh.dimension; ++i) add(mesh.cell(c)[i], c);
    }
  });
  std::vector<int> order, trial;
  std::vector<char> seen(mesh.vertex_count());
  for (int v = 0; v < mesh.vertex_count(); ++v) {
    if (seen[v] != 0) continue;
    // A trial sweep ends at a far end of the component, from where the fronts are narrow.
    trial.clear();
    sweep(mesh, cells_around, v, seen, trial);
    for (const int vertex : trial) seen[vertex] = 0;
    sweep(mesh, cells_around, trial.back(), seen, order);
  }
  std::reverse(order.begin(), order.end());
  return order;
}

std::vector<int> left_to_right(const Mesh& mesh) {
  std::vector<int> order(mesh.vertex_count());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return mesh.coordinates[a] < mesh.coordinates[b]; });
  return order;
}

}  // namespace

Mesh reordered(const Mesh& mesh) {
  const std::vector<int> vertices =
      mesh.dimension == 1 ? left_to_right(mesh) : reverse_cuthill_mckee(mesh);
  std::vector<int> place(vertices.size());
  for (int i = 0; i < mesh.vertex_count(); ++i) place[vertices[i]] = i;
  const Buckets<int> cells(mesh.vertex_count(), [&](const auto& add) {
    for (int c = 0; c < mesh.cell_count(); ++c) {
      int earliest = mesh.vertex_count();
      for (int i = 0; i <= mesh.dimension; ++i)
        earliest = std::min(earliest, place[mesh.cell(c)[i]]);
      add(earliest, c);
    }
  });
  return select(mesh, vertices, cells.items);
}

}  // namespace paraflux
