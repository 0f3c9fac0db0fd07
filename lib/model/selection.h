// Decides which region holds each cell, and which boundary part each facet.
#pragma once

#include <vector>

#include "lib/model/model.h"

namespace paraflux {

/// Collective. Fills Model::cell_regions, by the rules in model.h, and warns of a `where` that cuts
/// through cells. Model::regions has the scopes of the named regions; a cell in none of them gets
/// their count.
void select_cells(const Settings& settings, const Mesh& mesh, const Comm& comm, Model& model);

/// Collective. Fills Model::parts with names and facets. The part "default", if there is one,
/// stands last.
void select_facets(const std::vector<BoundarySettings>& parts, const Mesh& mesh, const Comm& comm,
                   Model& model);

inline bool is_stated(const ConditionSettings& condition) {
  return condition.dirichlet || condition.inflow;
}

inline bool is_default(const BoundarySettings& part) { return part.name == "default"; }

}  // namespace paraflux
