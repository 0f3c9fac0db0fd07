#include "lib/mesh/box.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "lib/mesh/part.h"
#include "lib/support/limits.h"

namespace paraflux {
namespace {

using Index = std::array<int, max_dimension>;

/// One axis of a rank's block: the planes of vertices that it owns, and a ghost on either side.
/// If the axis is periodic, the owner of the first plane has the last one too.
struct Axis {
  int stride = 0;                                   // between local vertices
  std::int64_t vertex_stride = 0, cell_stride = 0;  // global
  std::int64_t period = 0;                          // planes this far apart are images
  std::vector<std::int64_t> planes;                 // their global indices, ascending
  std::vector<double> coordinates;                  // [plane]
  std::vector<int> owners;                          // [plane]: its term in the owner's rank
};

/// A simplex of a grid cell walks from the lowest corner to the highest, one axis at a time.
struct Walk {
  std::array<int, max_dimension + 1> offsets;  // of its vertices from the lowest corner
  int first_axis, last_axis;
};

/// The number of blocks along each axis. Each prime factor cuts the axis with the longest blocks.
std::vector<int> rank_grid(const Box& box, int ranks) {
  std::vector<int> factors;
  for (int factor = 2; ranks > 1; ++factor) {
    for (; ranks % factor == 0; ranks /= factor) factors.push_back(factor);
  }
  std::vector<int> grid(box.cells.size(), 1);
  for (auto factor = factors.rbegin(); factor != factors.rend(); ++factor) {
    std::size_t best = 0;
    for (std::size_t a = 1; a < grid.size(); ++a) {
      if (box.cells[a] * grid[best] >= box.cells[best] * grid[a]) best = a;
    }
    grid[best] *= *factor;
  }
  return grid;
}

/// Of grid plane i, if `cells` are spread evenly over the intervals between `ends`.
double coordinate(const std::vector<double>& ends, std::int64_t cells, std::int64_t i) {
  if (i == cells) return ends.back();
  const std::int64_t each = cells / static_cast<std::int64_t>(ends.size() - 1), k = i / each;
  const double share = static_cast<double>(i % each) / static_cast<double>(each);
  return ends[k] + share * (ends[k + 1] - ends[k]);
}

/// Empty if the rank owns nothing.
std::vector<Axis> block_axes(const Box& box, const std::vector<int>& grid, int rank) {
  std::vector<Axis> axes(grid.size());
  int stride = 1, rank_stride = 1;
  std::int64_t vertex_stride = 1, cell_stride = 1;
  for (int a = 0; a < static_cast<int>(axes.size()); ++a) {
    const std::int64_t n = box.cells[a], block = rank / rank_stride % grid[a];
    const bool is_periodic = std::count(box.periodic_axes.begin(), box.periodic_axes.end(), a) > 0;
    const std::int64_t period = is_periodic ? n : n + 1;
    // Plane i belongs to block floor(i * blocks / period).
    const std::int64_t begin = (block * period + grid[a] - 1) / grid[a];
    const std::int64_t end = ((block + 1) * period + grid[a] - 1) / grid[a];
    if (begin == end) return {};
    Axis& axis = axes[a];
    axis = {stride, vertex_stride, cell_stride, period, {}, {}, {}};
    for (std::int64_t i = std::max<std::int64_t>(begin - 1, 0); i <= std::min(end, n); ++i) {
      axis.planes.push_back(i);
    }
    for (const std::int64_t i : {n - 1, n}) {
      if (is_periodic && begin == 0 && i > end) axis.planes.push_back(i);
    }
    const std::vector<double> ends = box.planes_of(a);
    for (const std::int64_t i : axis.planes) {
      axis.coordinates.push_back(coordinate(ends, n, i));
      axis.owners.push_back(static_cast<int>(i % period * grid[a] / period) * rank_stride);
    }
    stride *= static_cast<int>(axis.owners.size());
    rank_stride *= grid[a];
    vertex_stride *= n + 1;
    cell_stride *= n;
  }
  return axes;
}

/// The number of vertices, or with `less` = 1 of grid cells.
std::size_t block_count(const std::vector<Axis>& axes, int less) {
  std::size_t count = 1;
  for (const Axis& axis : axes) count *= axis.owners.size() - less;
  return count;
}

/// Steps to the next vertex, or with `less` = 1 to the next grid cell.
void advance(Index& index, const std::vector<Axis>& axes, int less) {
  for (std::size_t a = 0; a < axes.size(); ++a) {
    if (++index[a] < static_cast<int>(axes[a].owners.size()) - less) return;
    index[a] = 0;
  }
}

std::vector<Walk> cell_walks(const std::vector<Axis>& axes) {
  std::vector<int> order(axes.size());
  std::iota(order.begin(), order.end(), 0);
  std::vector<Walk> walks;
  do {
    Walk walk{{}, order.front(), order.back()};
    for (std::size_t i = 0; i < order.size(); ++i) {
      walk.offsets[i + 1] = walk.offsets[i] + axes[order[i]].stride;
    }
    walks.push_back(walk);
  } while (std::next_permutation(order.begin(), order.end()));
  return walks;
}

void add_vertices(const std::vector<Axis>& axes, Mesh& mesh) {
  const std::size_t count = block_count(axes, 0), d = axes.size();
  mesh.coordinates.resize(count * d);
  mesh.vertex_ids.resize(count);
  mesh.vertex_owners.resize(count);
  Index index{};
  for (std::size_t v = 0; v < count; ++v, advance(index, axes, 0)) {
    for (std::size_t a = 0; a < d; ++a) {
      mesh.coordinates[v * d + a] = axes[a].coordinates[index[a]];
      mesh.vertex_ids[v] += axes[a].planes[index[a]] * axes[a].vertex_stride;
      mesh.vertex_owners[v] += axes[a].owners[index[a]];
    }
  }
}

void add_facet(int cell, int side, int group, Mesh& mesh) {
  mesh.facet_groups[group].members.push_back(static_cast<int>(mesh.facets.size()));
  mesh.facets.push_back({cell, side, true});
}

void add_cells(const Box& box, const std::vector<Axis>& axes, Mesh& mesh) {
  const int d = mesh.dimension;
  const std::vector<Walk> walks = cell_walks(axes);
  const auto count = static_cast<int>(block_count(axes, 1) * walks.size());
  mesh.cells.resize(static_cast<std::size_t>(count) * (d + 1));
  mesh.cell_ids.resize(count);
  int* vertex = mesh.cells.data();
  Index index{};
  for (int cell = 0; cell < count; advance(index, axes, 1)) {
    int corner = 0;
    std::int64_t id = 0;
    unsigned at_lower = 0, at_upper = 0;  // a bit for each axis
    for (int a = 0; a < d; ++a) {
      const std::int64_t global = axes[a].planes[index[a]];
      corner += index[a] * axes[a].stride;
      id += global * axes[a].cell_stride;
      if (global == 0) at_lower |= 1U << a;
      if (global == box.cells[a] - 1) at_upper |= 1U << a;
    }
    id *= static_cast<std::int64_t>(walks.size());
    for (const Walk& walk : walks) {
      for (int i = 0; i <= d; ++i) *vertex++ = corner + walk.offsets[i];
      if ((at_lower >> walk.last_axis & 1U) != 0) add_facet(cell, d, 2 * walk.last_axis, mesh);
      if ((at_upper >> walk.first_axis & 1U) != 0) {
        add_facet(cell, 0, 2 * walk.first_axis + 1, mesh);
      }
      mesh.cell_ids[cell++] = id++;
    }
  }
  mesh.cell_origins = mesh.cell_ids;
}

void add_classes(const std::vector<Axis>& axes, Mesh& mesh) {
  mesh.vertex_classes.resize(mesh.vertex_ids.size());
  Index index{};
  for (std::int64_t& lowest : mesh.vertex_classes) {
    for (std::size_t a = 0; a < axes.size(); ++a) {
      lowest += axes[a].planes[index[a]] % axes[a].period * axes[a].vertex_stride;
    }
    advance(index, axes, 0);
  }
}

/// A walk that ends along the axis has a facet on the lower side. Its image is that of the walk
/// that starts along the axis, and goes on alike. Both sides list them in the same order.
void join_sides(int axis, Mesh& mesh) {
  const int d = mesh.dimension;
  const std::vector<int>&lower = mesh.facet_groups[2 * axis].members,
        &upper = mesh.facet_groups[2 * axis + 1].members;
  for (const int facet : lower) mesh.facets[facet].exterior = false;
  for (const int facet : upper) mesh.facets[facet].exterior = false;
  Join join{{}, {d, 0}, {}};
  std::iota(join.corners.begin(), join.corners.begin() + d, 1);
  for (std::size_t i = 0; i < std::min(lower.size(), upper.size()); ++i) {
    join.cells = {mesh.facets[lower[i]].cell, mesh.facets[upper[i]].cell};
    mesh.joins.push_back(join);
  }
}

/// What all ranks have in common.
Mesh empty_box(const Box& box) {
  Mesh mesh;
  mesh.dimension = static_cast<int>(box.cells.size());
  mesh.lower = box.lower;
  mesh.upper = box.upper;
  mesh.global_vertices = mesh.global_cells = 1;
  for (int a = 0; a < mesh.dimension; ++a) {
    mesh.global_vertices *= box.cells[a] + 1;
    mesh.global_cells *= box.cells[a] * (a + 1);
    for (const char* end : {"min", "max"}) {
      Group& side = mesh.facet_groups.emplace_back();
      if (a < 3) side.names.push_back(fmt::format("{}{}", "xyz"[a], end));
      side.names.push_back(fmt::format("x{}{}", a + 1, end));
    }
  }
  mesh.global_origins = mesh.global_cells;
  return mesh;
}

}  // namespace

std::vector<double> Box::planes_of(int axis) const {
  if (axis < static_cast<int>(planes.size()) && !planes[axis].empty()) return planes[axis];
  return {lower[axis], upper[axis]};
}

Mesh make_box(const Box& box, int rank, int ranks) {
  Mesh mesh = empty_box(box);
  const std::vector<int> grid = rank_grid(box, ranks);
  const std::vector<Axis> axes = block_axes(box, grid, rank);
  if (axes.empty()) return mesh;
  add_vertices(axes, mesh);
  add_cells(box, axes, mesh);
  const bool is_periodic = !box.periodic_axes.empty();
  if (is_periodic) add_classes(axes, mesh);
  for (const int axis : box.periodic_axes) join_sides(axis, mesh);
  // Where two ghost layers cross or face each other, some simplices touch no vertex of this rank.
  const auto cut_axes = mesh.dimension - std::count(grid.begin(), grid.end(), 1);
  if (cut_axes > (is_periodic ? 0 : 1)) return extract_part(mesh, rank);
  return mesh;
}

}  // namespace paraflux
