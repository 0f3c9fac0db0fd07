// The nodes and the rows that a model needs.

#include <algorithm>

#include "lib/fem/neighbours.h"
#include "lib/model/model.h"

namespace paraflux {
namespace {

const Interface* interface_between(const Model& model, int a, int b) {
  for (const Interface& interface : model.interfaces) {
    if (std::minmax(a, b) == std::minmax(interface.regions[0], interface.regions[1])) {
      return &interface;
    }
  }
  return nullptr;
}

bool may_jump(const Model& model, int unknown, int a, int b) {
  if (a == b) return false;
  if (!model.unknowns[unknown].has_flux) return true;
  const Interface* interface = interface_between(model, a, b);
  return interface != nullptr && interface->flows[unknown].has_value();
}

}  // namespace

Space make_space(const Model& model, const Mesh& mesh, int degree, const Comm& comm) {
  const bool has_nodal_unknown = std::any_of(model.unknowns.begin(), model.unknowns.end(),
                                             [](const Unknown& u) { return !u.has_flux; });
  if (model.regions.size() == 1 || (model.interfaces.empty() && !has_nodal_unknown)) {
    return {mesh, degree, comm};
  }
  const auto are_apart = [&](int a, int b) {
    return a != b && (has_nodal_unknown || interface_between(model, a, b) != nullptr);
  };
  return {mesh, degree, comm, {&model.cell_regions, are_apart}};
}

RowMap make_rows(const Model& model, const Space& space) {
  const Mesh& mesh = space.mesh();
  const auto region = [&](const Join& facet, int i) { return model.cell_regions[facet.cells[i]]; };
  std::vector<Join> facets = mesh.joins;
  if (space.is_split()) {
    const std::vector<Join> borders = border_facets(mesh, model.cell_regions);
    facets.insert(facets.end(), borders.begin(), borders.end());
  }
  std::vector<RowRules> rules(model.unknowns.size());
  for (int k = 0; k < model.unknown_count(); ++k) {
    rules[k].has_flux = model.unknowns[k].has_flux;
    for (const Join& facet : facets) {
      if (may_jump(model, k, region(facet, 0), region(facet, 1))) continue;
      rules[k].continuous.push_back(facet);
    }
    for (int part = 0; part < static_cast<int>(model.parts.size()); ++part) {
      const Condition& condition = model.parts[part].conditions[k];
      if (condition.kind != Condition::Kind::dirichlet) continue;
      for (const Facet& facet : condition.facets) rules[k].fixed.emplace_back(facet, part);
    }
  }
  return {space, rules};
}

/// A region stands behind each region that is the first side of an interface with it. Interfaces
/// that form a ring have no such order, and get some order.
std::vector<int> Model::cell_precedence() const {
  if (interfaces.empty()) return {};
  std::vector<int> of_region(regions.size());
  for (std::size_t sweep = 0; sweep < interfaces.size(); ++sweep) {
    for (const Interface& interface : interfaces) {
      int& second = of_region[interface.regions[1]];
      second = std::max(second, of_region[interface.regions[0]] + 1);
    }
  }
  std::vector<int> precedence = cell_regions;
  for (int& region : precedence) region = of_region[region];
  return precedence;
}

}  // namespace paraflux
