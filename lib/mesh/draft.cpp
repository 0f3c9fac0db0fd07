#include "lib/mesh/draft.h"

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "lib/mesh/facets.h"
#include "lib/mesh/order.h"

namespace paraflux {
namespace {

void sort_members(Group& group) {
  std::vector<int>& members = group.members;
  std::sort(members.begin(), members.end());
  members.erase(std::unique(members.begin(), members.end()), members.end());
}

void add_facets(const Draft& draft, Mesh& mesh) {
  const FacetTable table(draft);
  std::unordered_map<const CellSide*, int> numbers;
  const auto number = [&](const CellSide* side, bool exterior) {
    const auto [entry, is_new] = numbers.try_emplace(side, static_cast<int>(mesh.facets.size()));
    if (is_new) mesh.facets.push_back({side->cell, side->side, exterior});
    return entry->second;
  };
  table.for_each([&](const CellSide* sides, int count) {
    if (count == 1) number(sides, true);
  });
  for (const Patch& patch : draft.patches) {
    if (patch.dimension != draft.dimension - 1) continue;
    Group& group = mesh.facet_groups.emplace_back(Group{patch.names, {}});
    for (const Simplex& facet : patch.simplices) {
      group.members.push_back(number(table.find(facet), false));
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
  find_bounds(mesh);
  return reordered(mesh);
}

}  // namespace paraflux
