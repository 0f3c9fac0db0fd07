#include "lib/model/selection.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "lib/fem/neighbours.h"
#include "lib/mesh/groups.h"
#include "lib/model/centres.h"
#include "lib/model/points.h"
#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

/// Collective. The items at whose centres a condition holds. `kind` names them.
std::vector<int> select_where(const Formula& where, const dsl::Scope& scope, const Model& model,
                              const Centres& centres, const char* kind, const Comm& comm) {
  const std::vector<double> values = evaluate_where(where, scope, model, centres);
  std::vector<int> selected;
  comm.agree([&] {
    for (int k = 0; k < centres.count; ++k) {
      if (std::isnan(values[k]))
        refuse("{}: is not a number at {}", where.key, centres.describe(k));
      if (values[k] != 0) selected.push_back(k);
    }
  });
  if (!comm.any(!selected.empty())) refuse("{}: holds at the centre of no {}", where.key, kind);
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

/// A cell is probed this far from each vertex towards its centre: near enough to see a plane that
/// cuts off a sliver, and far enough to pass over a fitted mesh's rounded coordinates.
constexpr double probe_depth = 0.01;

/// [region]: a cell that its `where` cuts, or -1. It does not matter where an earlier region wins.
std::vector<int> find_cut_cells(const std::vector<RegionSettings>& regions, const Mesh& mesh,
                                const Model& model) {
  const int d = mesh.dimension, count = static_cast<int>(regions.size());
  std::vector<int> cut(count, -1);
  for (int vertex = 0; vertex <= d; ++vertex) {
    std::vector<double> reference(d, probe_depth / (d + 1));
    if (vertex > 0) reference[vertex - 1] += 1 - probe_depth;
    const Centres probes = cell_points(mesh, reference);
    for (int r = 0; r < count; ++r) {
      const std::optional<Formula>& where = regions[r].where;
      if (!where) continue;
      const std::vector<double> holds =
          evaluate_where(*where, model.regions[r].scope, model, probes);
      for (int c = 0; c < probes.count && cut[r] < 0; ++c) {
        const int region = model.cell_regions[c];
        if (region >= r && (holds[c] != 0) != (region == r)) cut[r] = c;
      }
    }
  }
  return cut;
}

void warn_of_cut_cells(const Settings& settings, const Mesh& mesh, const Centres& centres,
                       const Comm& comm, Model& model) {
  const std::vector<int> cut = find_cut_cells(settings.regions, mesh, model);
  for (std::size_t r = 0; r < cut.size(); ++r) {
    const std::string place = comm.first_message(cut[r] < 0 ? "" : centres.describe(cut[r]));
    if (place.empty()) continue;
    model.warnings.push_back(fmt::format(
        "region.{}.where cuts through cells, such as the one around {}. A cell belongs whole to "
        "the region of its centre, so the region's border has moved to the faces of cells. {}",
        excerpt(settings.regions[r].name), place,
        settings.mesh.kind == MeshSettings::Kind::box
            ? "List plane borders in mesh.x, mesh.y or mesh.z; others need a mesh that follows them"
            : "Use a mesh that follows the border; a box can, with mesh.x, mesh.y or mesh.z"));
  }
}

/// Appends the interior facets that are not listed, and both images of joined ones. Returns, for
/// each facet, the one that stands for it: a second image counts as the first.
std::vector<int> add_interior_facets(const Mesh& mesh, std::vector<Facet>& facets) {
  std::map<std::pair<int, int>, int> places;
  for (const Facet& facet : facets)
    places.emplace(std::pair(facet.cell, facet.side), places.size());
  const auto place_of = [&](const Join& facet, int i) {
    const auto [place, is_new] =
        places.emplace(std::pair(facet.cells[i], facet.sides[i]), facets.size());
    if (is_new) facets.push_back({facet.cells[i], facet.sides[i], false});
    return place->second;
  };
  for (const Join& facet : shared_facets(mesh)) {
    if (places.count({facet.cells[1], facet.sides[1]}) == 0) place_of(facet, 0);
  }
  std::map<int, int> firsts;
  for (const Join& join : mesh.joins) {
    const int first = place_of(join, 0);
    firsts[place_of(join, 1)] = first;
  }
  std::vector<int> counted(facets.size());
  std::iota(counted.begin(), counted.end(), 0);
  for (const auto& [second, first] : firsts) counted[second] = first;
  return counted;
}

/// Shares the facets out among the boundary parts, for one unknown after the other.
class FacetSelection {
 public:
  FacetSelection(const std::vector<BoundarySettings>& parts, const Mesh& mesh, const Comm& comm,
                 const Model& model)
      : parts_(parts), mesh_(mesh), comm_(comm), model_(model), facets_(mesh.facets) {
    if (std::any_of(parts.begin(), parts.end(), [](const auto& part) { return part.interior; })) {
      counted_ = add_interior_facets(mesh, facets_);
    }
    for (int f = 0; f < static_cast<int>(mesh.facets.size()); ++f) {
      if (facets_[f].exterior) exterior_.push_back(f);
    }
    for (const BoundarySettings& part : parts) selected_.push_back(select(part));
  }

  const std::vector<Facet>& facets() const { return facets_; }

  /// Collective. [facet]: its part, or -1.
  std::vector<int> share_out(int unknown) const {
    std::vector<int> order;
    for (int p = 0; p < static_cast<int>(parts_.size()); ++p) {
      if (is_stated(parts_[p].conditions[unknown])) order.push_back(p);
    }
    std::stable_partition(order.begin(), order.end(), [&](int p) {
      return !is_default(parts_[p]) && parts_[p].conditions[unknown].dirichlet;
    });
    std::vector<int> holders(facets_.size(), -1);
    for (const int p : order) {
      const int rival = claim(selected_[p], p, holders, comm_);
      if (rival < 0 || is_default(parts_[p])) continue;
      refuse(
          "boundary.{}{}: all its facets belong to other parts, such as boundary.{}. Where parts "
          "overlap Dirichlet data win, and then the first part; boundary.default takes only the "
          "facets that are left",
          excerpt(parts_[p].name), is_system() ? "." + name_of(unknown) : "",
          excerpt(parts_[rival].name));
    }
    const auto is_open = [&](int f) { return holders[f] < 0; };
    if (comm_.any(std::any_of(exterior_.begin(), exterior_.end(), is_open))) {
      refuse_uncovered(holders, unknown);
    }
    return holders;
  }

 private:
  bool is_system() const { return !model_.scope.unknowns.empty(); }
  const std::string& name_of(int unknown) const { return model_.unknowns[unknown].name; }

  std::vector<int> select(const BoundarySettings& part) const {
    if (is_default(part)) return exterior_;
    if (!part.where) return select_group(part.name, false, mesh_, comm_);
    if (part.interior) {
      std::vector<int> chosen = select_where(*part.where, model_.scope, model_,
                                             facet_centres(mesh_, facets_), "facet", comm_);
      for (int& facet : chosen) facet = counted_[facet];
      return chosen;
    }
    std::vector<Facet> candidates(exterior_.size());
    for (std::size_t i = 0; i < exterior_.size(); ++i) candidates[i] = facets_[exterior_[i]];
    std::vector<int> chosen =
        select_where(*part.where, model_.scope, model_, facet_centres(mesh_, candidates),
                     "boundary facet", comm_);
    for (int& facet : chosen) facet = exterior_[facet];
    return chosen;
  }

  /// Collective. Names the groups that hold facets with no part, or else shows such a facet.
  [[noreturn]] void refuse_uncovered(const std::vector<int>& holders, int unknown) const {
    std::vector<char> grouped(holders.size());
    std::vector<Group> groups;
    for (const Group& group : mesh_.facet_groups) {
      bool open = false;
      for (const int f : group.members) {
        grouped[f] = 1;
        open = open || (holders[f] < 0 && facets_[f].exterior);
      }
      if (comm_.any(open)) groups.push_back({group.names, {}});
    }
    const auto loose = std::find_if(exterior_.begin(), exterior_.end(),
                                    [&](int f) { return holders[f] < 0 && grouped[f] == 0; });
    const std::string example = comm_.first_message(
        loose == exterior_.end() ? "" : facet_centres(mesh_, {facets_[*loose]}).describe(0));
    std::string places = groups.empty() ? "" : list_groups(groups);
    if (!example.empty()) {
      places += fmt::format("{}facets in no group, such as that at {}",
                            groups.empty() ? "" : ", and ", example);
    }
    if (is_system()) {
      refuse(
          "boundary: no condition on the unknown {0} covers all of {1}. Give each "
          "{0}.dirichlet or {0}.inflow, or add boundary.default.{0}.inflow = 0, which insulates",
          name_of(unknown), places);
    }
    refuse(
        "boundary: no condition covers all of {}. Give each a table, or add boundary.default "
        "(inflow = 0 insulates)",
        places);
  }

  const std::vector<BoundarySettings>& parts_;
  const Mesh& mesh_;
  const Comm& comm_;
  const Model& model_;
  std::vector<Facet> facets_;
  std::vector<int> exterior_, counted_;
  std::vector<std::vector<int>> selected_;  // [part]
};

}  // namespace

void select_cells(const Settings& settings, const Mesh& mesh, const Comm& comm, Model& model) {
  const std::vector<RegionSettings>& regions = settings.regions;
  const int count = static_cast<int>(regions.size());
  const bool by_position = std::any_of(regions.begin(), regions.end(),
                                       [](const auto& region) { return region.where.has_value(); });
  const Centres centres =
      by_position ? cell_points(mesh, simplex_rule(mesh.dimension, 1).points) : Centres();
  model.cell_regions.assign(mesh.cell_count(), -1);
  for (int r = 0; r < count; ++r) {
    const RegionSettings& region = regions[r];
    const std::vector<int> cells =
        region.where
            ? select_where(*region.where, model.regions[r].scope, model, centres, "cell", comm)
            : select_group(region.name, true, mesh, comm);
    const int rival = claim(cells, r, model.cell_regions, comm);
    if (rival < 0) continue;
    refuse(
        "region.{}: all its cells belong to earlier regions, such as region.{}. Where regions "
        "overlap the first one wins, so put this one before",
        excerpt(region.name), excerpt(regions[rival].name));
  }
  std::replace(model.cell_regions.begin(), model.cell_regions.end(), -1, count);
  if (by_position) warn_of_cut_cells(settings, mesh, centres, comm, model);
}

void select_facets(const std::vector<BoundarySettings>& parts, const Mesh& mesh, const Comm& comm,
                   Model& model) {
  const FacetSelection selection(parts, mesh, comm, model);
  std::vector<std::vector<int>> holders(model.unknowns.size());
  for (int k = 0; k < model.unknown_count(); ++k) {
    if (model.unknowns[k].has_flux) holders[k] = selection.share_out(k);
  }
  for (const BoundarySettings& part : parts) {
    model.parts.push_back({part.name, std::vector<Condition>(model.unknowns.size()), {}});
  }
  std::vector<std::size_t> last_facet(parts.size(), selection.facets().size());
  for (std::size_t f = 0; f < selection.facets().size(); ++f) {
    for (int k = 0; k < model.unknown_count(); ++k) {
      if (holders[k].empty() || holders[k][f] < 0) continue;
      BoundaryPart& part = model.parts[holders[k][f]];
      part.conditions[k].facets.push_back(selection.facets()[f]);
      if (std::exchange(last_facet[holders[k][f]], f) != f) {
        part.facets.push_back(selection.facets()[f]);
      }
    }
  }
}

}  // namespace paraflux
