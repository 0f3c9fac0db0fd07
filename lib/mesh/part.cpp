#include "lib/mesh/part.h"

#include <algorithm>

#include "lib/mesh/lattice.h"

namespace paraflux {
namespace {

/// [old index]: its place in `chosen`, or -1.
std::vector<int> places(const std::vector<int>& chosen, std::size_t count) {
  std::vector<int> place(count, -1);
  for (std::size_t i = 0; i < chosen.size(); ++i) place[chosen[i]] = static_cast<int>(i);
  return place;
}

template <typename T>
std::vector<T> rows(const std::vector<T>& table, const std::vector<int>& chosen,
                    std::size_t width = 1) {
  std::vector<T> result(chosen.size() * width);
  for (std::size_t i = 0; i < chosen.size(); ++i) {
    for (std::size_t j = 0; j < width; ++j) result[i * width + j] = table[chosen[i] * width + j];
  }
  return result;
}

std::vector<Group> renumbered(const std::vector<Group>& groups, const std::vector<int>& place) {
  std::vector<Group> result;
  for (const Group& group : groups) {
    Group& copy = result.emplace_back(Group{group.names, {}});
    for (const int member : group.members) {
      if (place[member] >= 0) copy.members.push_back(place[member]);
    }
    std::sort(copy.members.begin(), copy.members.end());
  }
  return result;
}

void select_curved(const Mesh& mesh, const std::vector<int>& cells, Mesh& part) {
  part.geometry_degree = mesh.geometry_degree;
  if (mesh.curved.empty()) return;
  std::vector<int> chosen;
  part.curved = rows(mesh.curved, cells);
  for (int& index : part.curved) {
    if (index < 0) continue;
    chosen.push_back(index);
    index = static_cast<int>(chosen.size()) - 1;
  }
  const std::size_t nodes = lattice(mesh.dimension, mesh.geometry_degree).size();
  part.curved_nodes = rows(mesh.curved_nodes, chosen, nodes * mesh.dimension);
}

void select_facets(const Mesh& mesh, const std::vector<int>& cell_place, Mesh& part) {
  std::vector<int> chosen;
  const auto new_cell = [&](std::size_t facet) { return cell_place[mesh.facets[facet].cell]; };
  for (std::size_t f = 0; f < mesh.facets.size(); ++f) {
    if (new_cell(f) >= 0) chosen.push_back(static_cast<int>(f));
  }
  std::stable_sort(chosen.begin(), chosen.end(),
                   [&](int a, int b) { return new_cell(a) < new_cell(b); });
  part.facets = rows(mesh.facets, chosen);
  for (Facet& facet : part.facets) facet.cell = cell_place[facet.cell];
  part.facet_groups = renumbered(mesh.facet_groups, places(chosen, mesh.facets.size()));
}

}  // namespace

Mesh without_cells(const Mesh& mesh) {
  Mesh part;
  part.dimension = mesh.dimension;
  part.global_vertices = mesh.global_vertices;
  part.global_cells = mesh.global_cells;
  part.global_origins = mesh.global_origins;
  part.lower = mesh.lower;
  part.upper = mesh.upper;
  part.symmetry = mesh.symmetry;
  part.warnings = mesh.warnings;
  return part;
}

Mesh select(const Mesh& mesh, const std::vector<int>& vertices, const std::vector<int>& cells) {
  Mesh part = without_cells(mesh);
  const std::vector<int> vertex_place = places(vertices, mesh.vertex_count());
  part.coordinates = rows(mesh.coordinates, vertices, mesh.dimension);
  part.vertex_ids = rows(mesh.vertex_ids, vertices);
  part.vertex_owners = rows(mesh.vertex_owners, vertices);
  if (!mesh.vertex_classes.empty()) part.vertex_classes = rows(mesh.vertex_classes, vertices);
  part.vertex_groups = renumbered(mesh.vertex_groups, vertex_place);

  const std::vector<int> cell_place = places(cells, mesh.cell_count());
  part.cells = rows(mesh.cells, cells, mesh.dimension + 1);
  for (int& vertex : part.cells) vertex = vertex_place[vertex];
  part.cell_ids = rows(mesh.cell_ids, cells);
  part.cell_origins = rows(mesh.cell_origins, cells);
  part.cell_groups = renumbered(mesh.cell_groups, cell_place);

  select_curved(mesh, cells, part);
  select_facets(mesh, cell_place, part);
  for (Join join : mesh.joins) {
    for (int& cell : join.cells) cell = cell_place[cell];
    if (join.cells[0] >= 0 && join.cells[1] >= 0) part.joins.push_back(join);
  }
  return part;
}

Mesh extract_part(const Mesh& mesh, int rank) {
  const auto is_mine = [&](int vertex) { return mesh.vertex_owners[vertex] == rank; };
  std::vector<int> vertices, cells;
  std::vector<bool> used(mesh.vertex_count());
  for (int c = 0; c < mesh.cell_count(); ++c) {
    const int* cell = mesh.cell(c);
    if (std::none_of(cell, cell + mesh.dimension + 1, is_mine)) continue;
    cells.push_back(c);
    for (int i = 0; i <= mesh.dimension; ++i) used[cell[i]] = true;
  }
  for (int v = 0; v < mesh.vertex_count(); ++v) {
    if (used[v]) vertices.push_back(v);
  }
  return select(mesh, vertices, cells);
}

}  // namespace paraflux
