#include "lib/simulation/amendments.h"

#include <cmath>
#include <utility>

#include "lib/adapt/refinement.h"
#include "lib/support/error.h"

namespace paraflux {

Settings& Amendments::to_change() {
  if (!changed_) changed_ = std::make_shared<Settings>(*blueprint_.settings);
  return *changed_;
}

void Amendments::set_table(const std::string& name, const std::vector<double>& x,
                           const std::vector<double>& y) {
  const TableSettings& old = current().tables.at(name);
  if (x == old.x && y == old.y) return;
  if (x.size() < 2) refuse("table.{}: needs 2 points or more, not {}", name, x.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!std::isfinite(x[i]) || !std::isfinite(y[i])) {
      refuse("table.{}: the point at index {} is ({}, {})", name, i, x[i], y[i]);
    }
    if (i > 0 && x[i] <= x[i - 1]) {
      refuse("table.{}: x must rise, but {} at index {} follows {}", name, x[i], i, x[i - 1]);
    }
  }
  TableSettings& table = to_change().tables.at(name);
  table.x = x;
  table.y = y;
}

std::string Amendments::supplied_name(PartOf place) {
  return fmt::format("supplied_by_host_{}_{}", place.part, place.unknown);
}

void Amendments::supply(PartOf place, std::int64_t nodes) {
  const std::string name = supplied_name(place);
  if (current().fields.count(name) > 0) return;
  if (current().manufacture) refuse("equation.manufacture: it leaves no boundary data to a host");
  const BoundaryPart& part = blueprint_.model.parts[place.part];
  Settings& settings = to_change();
  settings.fields[name] = {FieldSettings::Kind::nodal, std::vector<double>(nodes), 0, 0};
  std::vector<BoundarySettings>& parts = settings.boundaries;
  if (parts.empty()) {  // the default holds
    const ConditionSettings zero{Formula{"boundary.default.dirichlet", "0"}, {}, {}, {}};
    BoundarySettings& whole = parts.emplace_back();
    whole.name = part.name;
    whole.conditions.clear();
    for (const Unknown& unknown : blueprint_.model.unknowns) {
      whole.conditions.push_back(unknown.has_flux ? zero : ConditionSettings());
    }
  }
  for (BoundarySettings& own : parts) {
    if (own.name != part.name) continue;
    ConditionSettings& condition = own.conditions[place.unknown];
    (part.conditions[place.unknown].sets_value() ? condition.dirichlet : condition.inflow) =
        Formula{"the host's data on boundary." + part.name, name};
  }
}

std::shared_ptr<EnginePool> Amendments::pool() const {
  if (!changed_) return nullptr;
  if (const std::shared_ptr<const Refinement>& refinement = pool_.refinement()) {
    Blueprint blueprint{changed_, blueprint_.mesh, {}, blueprint_.comm};
    const Mesh& roots = refinement->forest->coarsest().mesh();
    blueprint.model = refinement->model(build_model(*changed_, roots, Comm()), *blueprint.mesh);
    return std::make_shared<EnginePool>(std::move(blueprint), Statistics(), refinement);
  }
  Blueprint blueprint = Blueprint::build(changed_, blueprint_.mesh, blueprint_.comm);
  if (blueprint.comm.any(blueprint.model.cell_regions != blueprint_.model.cell_regions)) {
    refuse("table: a region's `where` reads it, and a live solver cannot move its regions");
  }
  return std::make_shared<EnginePool>(std::move(blueprint));
}

}  // namespace paraflux
