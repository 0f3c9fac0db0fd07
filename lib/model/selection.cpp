#include "lib/model/selection.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lib/fem/geometry.h"
#include "lib/mesh/groups.h"
#include "lib/model/points.h"
#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

using dsl::Input;

/// The centres of cells, or those of exterior facets with their normals.
struct Centres {
  Centres(std::vector<int> numbers, int dimension, bool with_normals)
      : items(std::move(numbers)),
        x(dimension, std::vector<double>(padded_length(items.size()))),
        normal(with_normals ? dimension : 0, x[0]) {}

  std::vector<int> items;
  std::vector<std::vector<double>> x, normal;  // [axis][item]
};

Centres cell_centres(const Mesh& mesh) {
  std::vector<int> cells(mesh.cell_count());
  std::iota(cells.begin(), cells.end(), 0);
  Centres centres(std::move(cells), mesh.dimension, false);
  const CellMap map(mesh, simplex_rule(mesh.dimension, 1).points);
  for (const int c : centres.items) {
    MappedPoint point;
    map.map(c, &point);
    for (int i = 0; i < mesh.dimension; ++i) centres.x[i][c] = point.x[i];
  }
  return centres;
}

Centres facet_centres(const Mesh& mesh) {
  const int dimension = mesh.dimension;
  std::vector<int> exterior;
  for (int f = 0; f < static_cast<int>(mesh.facets.size()); ++f) {
    if (mesh.facets[f].exterior) exterior.push_back(f);
  }
  Centres centres(std::move(exterior), dimension, true);
  std::vector<CellMap> maps;
  for (int side = 0; side <= dimension; ++side) {
    maps.emplace_back(mesh, facet_rule(dimension, 1, side).points);
  }
  for (std::size_t k = 0; k < centres.items.size(); ++k) {
    const Facet& facet = mesh.facets[centres.items[k]];
    MappedPoint point;
    maps[facet.side].map(facet.cell, &point);
    std::array<double, max_dimension> normal;
    facet_measure(point, dimension, facet.side, normal.data());
    // `x == 1` must hold on a side at 1, which the map may miss by a rounding error.
    const int* vertices = mesh.cell(facet.cell);
    const double* corner = mesh.vertex(vertices[facet.side == 0 ? 1 : 0]);
    for (int i = 0; i < dimension; ++i) {
      bool flat = !mesh.is_curved(facet.cell) ||
                  std::abs(point.x[i] - corner[i]) < 1e-14 * (mesh.upper[i] - mesh.lower[i]);
      for (int v = 0; v <= dimension; ++v) {
        flat = flat && (v == facet.side || mesh.vertex(vertices[v])[i] == corner[i]);
      }
      centres.x[i][k] = flat ? corner[i] : point.x[i];
      centres.normal[i][k] = normal[i];
    }
  }
  return centres;
}

std::string describe_centre(const Centres& centres, std::size_t k) {
  std::array<double, max_dimension> x{};
  for (std::size_t i = 0; i < centres.x.size(); ++i) x[i] = centres.x[i][k];
  return describe_point(x.data(), static_cast<int>(centres.x.size()));
}

/// Collective. The items at whose centres a condition holds.
std::vector<int> select_where(const Formula& where, const dsl::Scope& scope, const Model& model,
                              const Centres& centres, const Comm& comm) {
  dsl::InputMask allowed = dsl::mask(Input::x, Input::parameter);
  if (!centres.normal.empty()) allowed |= dsl::mask(Input::normal);
  dsl::Graph graph;
  const dsl::Node node = dsl::parse_scalar(graph, scope, {where.key, where.text}, allowed);
  dsl::Tape tape(graph, {node}, scope.dimension);
  tape.set_parameters(model.parameters);

  dsl::Points points;
  for (std::size_t i = 0; i < centres.x.size(); ++i) points.x[i] = centres.x[i].data();
  for (std::size_t i = 0; i < centres.normal.size(); ++i) {
    points.normal[i] = centres.normal[i].data();
  }
  std::vector<double> values(centres.x[0].size());
  double* const output = values.data();
  tape.evaluate(static_cast<int>(centres.items.size()), points, &output);

  std::vector<int> selected;
  comm.agree([&] {
    for (std::size_t k = 0; k < centres.items.size(); ++k) {
      if (std::isnan(values[k])) {
        refuse("{}: is not a number at {}", where.key, describe_centre(centres, k));
      }
      if (values[k] != 0) selected.push_back(centres.items[k]);
    }
  });
  if (!comm.any(!selected.empty())) {
    refuse("{}: holds at the centre of no {}", where.key,
           centres.normal.empty() ? "cell" : "boundary facet");
  }
  return selected;
}

/// Collective. The members of the group that the table `region.NAME` or `boundary.NAME` names.
std::vector<int> select_group(const std::string& name, bool of_cells, const Mesh& mesh,
                              const Comm& comm) {
  const std::vector<Group>& groups = of_cells ? mesh.cell_groups : mesh.facet_groups;
  const std::string key = (of_cells ? "region." : "boundary.") + excerpt(name);
  const char* items = of_cells ? "cells" : "facets";
  if (const Group* group = find_group(groups, name)) {
    if (!comm.any(!group->members.empty())) refuse("{}: that group has no {}", key, items);
    return group->members;
  }
  std::string hint;
  if (find_group(of_cells ? mesh.facet_groups : mesh.cell_groups, name)) {
    hint = of_cells ? ", only one of facets" : ", only one of cells";
  } else if (find_group(mesh.vertex_groups, name)) {
    hint = ", only one of lower dimension";
  }
  refuse(
      "{0}: the mesh has no group of {1} by that name{2}. Its groups of {1}: {3}. Or pick the "
      "{1} with {0}.where",
      key, items, hint, list_groups(groups));
}

/// Collective. Gives `taker` those of `items` that nobody has. Returns -1 if it got some, and
/// otherwise the holder of one of them.
int claim(const std::vector<int>& items, int taker, std::vector<int>& holders, const Comm& comm) {
  bool got = false;
  int rival = -1;
  for (const int item : items) {
    rival = std::max(rival, holders[item]);
    if (holders[item] >= 0) continue;
    holders[item] = taker;
    got = true;
  }
  return comm.any(got) ? -1 : static_cast<int>(comm.max(rival));
}

/// Collective. Names the groups that hold facets with no part, or else shows such a facet.
[[noreturn]] void refuse_uncovered(const std::vector<int>& parts, const Mesh& mesh,
                                   const Comm& comm) {
  std::vector<char> grouped(parts.size());
  std::vector<Group> groups;
  for (const Group& group : mesh.facet_groups) {
    bool open = false;
    for (const int f : group.members) {
      grouped[f] = 1;
      open = open || (parts[f] < 0 && mesh.facets[f].exterior);
    }
    if (comm.any(open)) groups.push_back({group.names, {}});
  }
  const Centres centres = facet_centres(mesh);
  std::vector<double> example;
  for (std::size_t k = 0; k < centres.items.size() && example.empty(); ++k) {
    if (parts[centres.items[k]] >= 0 || grouped[centres.items[k]]) continue;
    for (const std::vector<double>& axis : centres.x) example.push_back(axis[k]);
  }
  example = comm.all_gather(example);

  std::string places = groups.empty() ? "" : list_groups(groups);
  if (!example.empty()) {
    places +=
        fmt::format("{}facets in no group, such as that at {}", groups.empty() ? "" : ", and ",
                    describe_point(example.data(), mesh.dimension));
  }
  refuse(
      "boundary: no condition covers all of {}. Give each a table, or add boundary.default "
      "(inflow = 0 insulates)",
      places);
}

}  // namespace

void select_cells(const std::vector<RegionSettings>& regions, const Mesh& mesh, const Comm& comm,
                  Model& model) {
  const int count = static_cast<int>(regions.size());
  model.cell_regions.assign(mesh.cell_count(), -1);
  std::optional<Centres> centres;
  for (int r = 0; r < count; ++r) {
    const RegionSettings& region = regions[r];
    if (region.where && !centres) centres = cell_centres(mesh);
    const std::vector<int> cells =
        region.where ? select_where(*region.where, model.regions[r].scope, model, *centres, comm)
                     : select_group(region.name, true, mesh, comm);
    const int rival = claim(cells, r, model.cell_regions, comm);
    if (rival < 0) continue;
    refuse(
        "region.{}: all its cells belong to earlier regions, such as region.{}. Where regions "
        "overlap the first one wins, so put this one before",
        excerpt(region.name), excerpt(regions[rival].name));
  }
  std::replace(model.cell_regions.begin(), model.cell_regions.end(), -1, count);
}

void select_facets(const std::vector<BoundarySettings>& parts, const Mesh& mesh, const Comm& comm,
                   Model& model) {
  const bool has_default = is_default(parts.back());
  const int named = static_cast<int>(parts.size()) - (has_default ? 1 : 0);
  std::vector<int> order(named);
  std::iota(order.begin(), order.end(), 0);
  std::stable_partition(order.begin(), order.end(), [&](int p) { return is_dirichlet(parts[p]); });

  model.facet_parts.assign(mesh.facets.size(), -1);
  std::optional<Centres> centres;
  for (const int p : order) {
    const BoundarySettings& part = parts[p];
    if (part.where && !centres) centres = facet_centres(mesh);
    const std::vector<int> facets =
        part.where ? select_where(*part.where, model.scope, model, *centres, comm)
                   : select_group(part.name, false, mesh, comm);
    const int rival = claim(facets, p, model.facet_parts, comm);
    if (rival < 0) continue;
    refuse(
        "boundary.{}: all its facets belong to other parts, such as boundary.{}. Where parts "
        "overlap Dirichlet data win, and then the first part; boundary.default takes only the "
        "facets that are left",
        excerpt(part.name), excerpt(parts[rival].name));
  }

  bool uncovered = false;
  for (std::size_t f = 0; f < mesh.facets.size(); ++f) {
    if (model.facet_parts[f] >= 0 || !mesh.facets[f].exterior) continue;
    uncovered = !has_default;
    if (has_default) model.facet_parts[f] = named;
  }
  if (comm.any(uncovered)) refuse_uncovered(model.facet_parts, mesh, comm);
}

}  // namespace paraflux
