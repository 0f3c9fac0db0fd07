#include "lib/model/conditions.h"

#include <algorithm>
#include <cmath>

#include "lib/fem/locator.h"
#include "lib/fem/neighbours.h"
#include "lib/model/manufacture.h"
#include "lib/model/reader.h"
#include "lib/model/selection.h"
#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

using dsl::Input;

/// The user's parts, with "default" last. No part at all means zero on the whole boundary, and a
/// part with no data takes the manufactured solution.
std::vector<BoundarySettings> ordered_parts(const Settings& settings, const Model& model) {
  std::vector<BoundarySettings> parts = settings.boundaries;
  if (parts.empty()) parts.emplace_back().name = "default";
  for (BoundarySettings& part : parts) {
    part.conditions.resize(model.unknowns.size());
    if (std::any_of(part.conditions.begin(), part.conditions.end(), is_stated)) continue;
    if (!settings.boundaries.empty() && !settings.manufacture) {
      refuse("boundary.{}: give dirichlet or inflow", part.name);
    }
    for (int k = 0; k < model.unknown_count(); ++k) {
      if (!model.unknowns[k].has_flux) continue;
      part.conditions[k].dirichlet = {
          key_within("boundary." + part.name, settings, k) + ".dirichlet", "0"};
    }
  }
  std::stable_partition(parts.begin(), parts.end(),
                        [](const BoundarySettings& part) { return !is_default(part); });
  return parts;
}

/// Collective. [region]: whether some of the facets belong to its cells.
std::vector<double> touched_regions(const std::vector<Facet>& facets, const Model& model,
                                    const Comm& comm) {
  std::vector<double> touched(model.regions.size());
  for (const Facet& facet : facets) touched[model.cell_regions[facet.cell]] = 1;
  comm.max(touched.data(), static_cast<int>(touched.size()));
  return touched;
}

/// Dirichlet data may read the other unknowns.
Term read_value(const Formula& formula, int unknown, TermReader& reader, const Model& model) {
  const bool is_alone = model.unknown_count() == 1;
  Term value = reader.scalar(formula, is_alone ? data_inputs : storage_inputs).value_or(Term{});
  if (model.graph.depends_on(value.node, {Input::u, unknown})) {
    refuse("{}: reads {} itself, but may read only the other unknowns", formula.key,
           model.unknowns[unknown].name);
  }
  return value;
}

void read_condition(const Settings& settings, const ConditionSettings& given, int unknown,
                    const Comm& comm, Model& model, Condition& condition) {
  const Formula formula = given.inflow.value_or(given.dirichlet.value_or(Formula{}));
  const bool inside = std::any_of(condition.facets.begin(), condition.facets.end(),
                                  [](const Facet& facet) { return !facet.exterior; });
  if (settings.manufacture && given.inflow && comm.any(inside)) {
    refuse("{}: equation.manufacture cannot correct an inflow on interior facets", formula.key);
  }
  condition.kind = given.inflow ? Condition::Kind::inflow : Condition::Kind::dirichlet;
  condition.data.assign(model.regions.size(), {formula.key, model.graph.constant(0)});
  const std::vector<double> touched = touched_regions(condition.facets, model, comm);
  for (int r = 0; r < static_cast<int>(model.regions.size()); ++r) {
    if (touched[r] == 0) continue;  // names that other regions define need not exist here
    const Region& region = model.regions[r];
    TermReader reader(model, r);
    if (const auto exact = terms_in_region(settings, r, unknown).exact) {
      reader.offer("exact", *exact);
    }
    Term& data = condition.data[r];
    if (given.inflow) {
      data = reader.scalar(formula, facet_inputs).value_or(data);
      if (settings.manufacture) data.node = manufactured_inflow(model, region, unknown, data.node);
      condition.bounds[r] = reader.bounds(given.lower, given.upper);
      continue;
    }
    data = read_value(formula, unknown, reader, model);
    if (settings.manufacture) data = region.equations[unknown].exact.value_or(data);
    if (model.graph.inputs(data.node) & dsl::mask(Input::u)) condition.kind = Condition::Kind::tied;
  }
}

int find_region(const std::string& name, const std::string& key, const Model& model) {
  std::vector<std::string> names;
  for (const Region& region : model.regions) {
    if (region.name == name && !name.empty()) return static_cast<int>(names.size());
    names.push_back(region.name);
  }
  names.erase(std::remove(names.begin(), names.end(), ""), names.end());
  refuse("{}: there is no region '{}'. Each side needs a [region] table. {}", key, excerpt(name),
         names.empty() ? "" : suggest(name, names));
}

void read_flows(const InterfaceSettings& given, Model& model, Interface& interface) {
  std::vector<bool> continuous(model.unknowns.size());
  for (int k = 0; k < model.unknown_count(); ++k) {
    continuous[k] = model.unknowns[k].has_flux && !given.flows[k];
  }
  for (const std::optional<Formula>& flow : given.flows) {
    std::optional<Term>& term = interface.flows.emplace_back();
    if (!flow) continue;
    term = {flow->key, dsl::parse_interface(model.graph, model.regions[interface.regions[0]].scope,
                                            model.regions[interface.regions[1]].scope,
                                            {flow->key, flow->text}, facet_inputs, continuous)};
  }
}

/// Collective.
int region_at(const PointSource& point, PointLocator& locator, const Model& model,
              const Comm& comm) {
  const std::string key = "point." + point.name + ".at";
  if (static_cast<int>(point.at.size()) != model.scope.dimension) {
    refuse("{}: has {} coordinates, but the mesh has {} dimensions", key, point.at.size(),
           model.scope.dimension);
  }
  const Probes probes = locator.locate(key, point.at.data(), 1);
  return static_cast<int>(comm.max(probes.cells.empty() ? 0 : model.cell_regions[probes.cells[0]]));
}

}  // namespace

void add_parts(const Settings& settings, const Mesh& mesh, const Comm& comm, Model& model) {
  const std::vector<BoundarySettings> parts = ordered_parts(settings, model);
  select_facets(parts, mesh, comm, model);
  for (std::size_t p = 0; p < parts.size(); ++p) {
    for (int k = 0; k < model.unknown_count(); ++k) {
      Condition& condition = model.parts[p].conditions[k];
      condition.bounds.resize(model.regions.size());
      if (!is_stated(parts[p].conditions[k])) continue;
      read_condition(settings, parts[p].conditions[k], k, comm, model, condition);
    }
  }
}

void add_interfaces(const Settings& settings, const Mesh& mesh, const Comm& comm, Model& model) {
  if (settings.interfaces.empty()) return;
  const std::vector<Join> borders = border_facets(mesh, model.cell_regions);
  for (const InterfaceSettings& given : settings.interfaces) {
    const std::string key = "interface." + excerpt(given.name) + ".between";
    if (settings.manufacture) refuse("{}: equation.manufacture cannot correct an interface", key);
    Interface interface;
    interface.name = given.name;
    for (int i = 0; i < 2; ++i) interface.regions[i] = find_region(given.between[i], key, model);
    for (const Join& border : borders) {
      for (const Join& facet : {border, reversed(border, mesh.dimension)}) {
        if (model.cell_regions[facet.cells[0]] == interface.regions[0] &&
            model.cell_regions[facet.cells[1]] == interface.regions[1]) {
          interface.facets.push_back(facet);
        }
      }
    }
    if (!comm.any(!interface.facets.empty())) {
      refuse(
          "{}: the regions {} and {} do not touch: they share no facet. If they meet without "
          "sharing nodes, set mesh.merge = true",
          key, excerpt(given.between[0]), excerpt(given.between[1]));
    }
    read_flows(given, model, interface);
    model.interfaces.push_back(std::move(interface));
  }
}

void add_points(const Settings& settings, const Mesh& mesh, const Comm& comm, Model& model) {
  if (settings.points.empty()) return;
  const Space vertices(mesh, 1, comm);
  PointLocator locator(vertices, model.cell_precedence());
  for (const PointSettings& given : settings.points) {
    PointSource point{given.name, given.at, {}};
    TermReader reader(model, region_at(point, locator, model, comm));
    for (const std::optional<Formula>& source : given.sources) {
      point.sources.push_back(reader.scalar(source, storage_inputs));
    }
    model.points.push_back(std::move(point));
  }
}

}  // namespace paraflux
