#include "lib/simulation/amendments.h"

#include <cmath>
#include <utility>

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

std::shared_ptr<EnginePool> Amendments::pool() const {
  if (!changed_) return nullptr;
  Blueprint blueprint = Blueprint::build(changed_, blueprint_.mesh, blueprint_.comm);
  if (blueprint.comm.any(blueprint.model.cell_regions != blueprint_.model.cell_regions)) {
    refuse("table: a region's `where` reads it, and a live solver cannot move its regions");
  }
  return std::make_shared<EnginePool>(std::move(blueprint));
}

}  // namespace paraflux
