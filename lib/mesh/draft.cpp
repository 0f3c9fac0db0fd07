#include "lib/mesh/draft.h"

#include <algorithm>
#include <numeric>
#include <unordered_map>
#include <unordered_set>

#include "lib/mesh/classes.h"
#include "lib/mesh/facets.h"
#include "lib/mesh/order.h"

namespace paraflux {
namespace {

void sort_members(Group& group) {
  std::vector<int>& members = group.members;
  std::sort(members.begin(), members.end());
  members.erase(std::unique(members.begin(), members.end()), members.end());
}

/// Returns the facets that are joined.
std::unordered_set<const CellSide*> add_joins(const Draft& draft, const FacetTable& table,
                                              Mesh& mesh) {
  std::unordered_set<const CellSide*> joined;
  if (draft.joins.empty()) return joined;
  const int d = draft.dimension;
  Classes classes(draft.vertex_count());
  for (const auto& [near, far] : draft.joins) {
    const CellSide *first = table.find(sorted(near, d - 1)),
                   *second = table.find(sorted(far, d - 1));
    const auto corner = [&](const CellSide* side, int vertex) {
      const Simplex& cell = draft.cells[side->cell];
      return static_cast<int>(std::find(cell.begin(), cell.end(), vertex) - cell.begin());
    };
    Join join{{first->cell, second->cell}, {first->side, second->side}, {}};
    join.corners[first->side] = second->side;
    for (int i = 0; i < d; ++i) {
      join.corners[corner(first, near[i])] = corner(second, far[i]);
      classes.unite(near[i], far[i]);
    }
    mesh.joins.push_back(join);
    joined.insert({first, second});
  }
  for (int v = 0; v < draft.vertex_count(); ++v) mesh.vertex_classes.push_back(classes.lowest(v));
  return joined;
}

/// A group keeps its joined facets only if it has no others, so that one such as "all walls" ends
/// at the periodic sides.
void add_facets(const Draft& draft, Mesh& mesh) {
  const FacetTable table(draft);
  const std::unordered_set<const CellSide*> joined = add_joins(draft, table, mesh);
  const auto is_joined = [&](const CellSide* side) { return joined.count(side) > 0; };
  std::unordered_map<const CellSide*, int> numbers;
  const auto number = [&](const CellSide* side, bool exterior) {
    const auto [entry, is_new] = numbers.try_emplace(side, static_cast<int>(mesh.facets.size()));
    if (is_new) mesh.facets.push_back({side->cell, side->side, exterior});
    return entry->second;
  };
  table.for_each([&](const CellSide* sides, int count) {
    if (count == 1 && !is_joined(sides)) number(sides, true);
  });
  for (const Patch& patch : draft.patches) {
    if (patch.dimension != draft.dimension - 1) continue;
    std::vector<const CellSide*> sides;
    sides.reserve(patch.simplices.size());
    for (const Simplex& facet : patch.simplices) sides.push_back(table.find(facet));
    const bool all_joined = std::all_of(sides.begin(), sides.end(), is_joined);
    Group& group = mesh.facet_groups.emplace_back(Group{patch.names, {}});
    for (const CellSide* side : sides) {
      if (all_joined || !is_joined(side)) group.members.push_back(number(side, false));
    }
    sort_members(group);
  }
}

void add_vertex_groups(const Draft& draft, Mesh& mesh) {
  for (const Patch& patch : draft.patches) {
    if (patch.dimension == draft.dimension - 1) continue;
    Group& group = mesh.vertex_groups.emplace_back(Group{patch.names, {}});
    for (const Simplex& simplex : patch.simplices) {
      group.members.insert(group.members.end(), simplex.begin(),
                           simplex.begin() + patch.dimension + 1);
    }
    sort_members(group);
  }
}

void add_cells(const Draft& draft, Mesh& mesh) {
  mesh.global_cells = draft.cell_count();
  mesh.cells.reserve(draft.cells.size() * (draft.dimension + 1));
  for (const Simplex& cell : draft.cells) {
    mesh.cells.insert(mesh.cells.end(), cell.begin(), cell.begin() + draft.dimension + 1);
  }
  mesh.cell_ids.resize(draft.cells.size());
  std::iota(mesh.cell_ids.begin(), mesh.cell_ids.end(), 0);
  mesh.cell_origins.assign(draft.origins.begin(), draft.origins.end());
  if (draft.origins.empty()) mesh.cell_origins = mesh.cell_ids;
  mesh.global_origins = mesh.cell_origins.back() + 1;

  const Buckets<int> pieces(static_cast<int>(mesh.global_origins), [&](const auto& add) {
    for (int c = 0; c < mesh.cell_count(); ++c) add(static_cast<int>(mesh.cell_origins[c]), c);
  });
  for (const Group& region : draft.regions) {
    Group& group = mesh.cell_groups.emplace_back(Group{region.names, {}});
    for (const int origin : region.members) {
      group.members.insert(group.members.end(), pieces.begin(origin), pieces.end(origin));
    }
    sort_members(group);
  }
}

void find_bounds(Mesh& mesh) {
  mesh.lower.assign(mesh.vertex(0), mesh.vertex(0) + mesh.dimension);
  mesh.upper = mesh.lower;
  for (const std::vector<double>* points : {&mesh.coordinates, &mesh.curved_nodes}) {
    for (std::size_t i = 0; i < points->size(); i += mesh.dimension) {
      for (int a = 0; a < mesh.dimension; ++a) {
        mesh.lower[a] = std::min(mesh.lower[a], (*points)[i + a]);
        mesh.upper[a] = std::max(mesh.upper[a], (*points)[i + a]);
      }
    }
  }
}

}  // namespace

Mesh finish(Draft draft) {
  Mesh mesh;
  mesh.dimension = draft.dimension;
  add_facets(draft, mesh);
  add_vertex_groups(draft, mesh);
  add_cells(draft, mesh);
  mesh.global_vertices = draft.vertex_count();
  mesh.vertex_ids.resize(draft.vertex_count());
  std::iota(mesh.vertex_ids.begin(), mesh.vertex_ids.end(), 0);
  mesh.vertex_owners.assign(draft.vertex_count(), 0);
  mesh.coordinates = std::move(draft.coordinates);
  if (!draft.curved_nodes.empty()) {
    mesh.geometry_degree = draft.geometry_degree;
    mesh.curved = std::move(draft.curved);
    mesh.curved_nodes = std::move(draft.curved_nodes);
  }
  draft = {};
  find_bounds(mesh);
  return reordered(mesh);
}

}  // namespace paraflux
