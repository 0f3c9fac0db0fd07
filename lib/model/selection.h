// Decides which region holds each cell, and which boundary part each facet.
#pragma once

#include <vector>

#include "lib/model/model.h"

namespace paraflux {

/// Collective. Fills Model::cell_regions, by the rules in model.h. Model::regions has the scopes
/// of the named regions; a cell in none of them gets their count.
void select_cells(const std::vector<RegionSettings>& regions, const Mesh& mesh, const Comm& comm,
                  Model& model);

/// Collective. Fills Model::facet_parts. The part "default", if there is one, stands last.
void select_facets(const std::vector<BoundarySettings>& parts, const Mesh& mesh, const Comm& comm,
                   Model& model);

/// A part with no data takes `exact` as its Dirichlet data.
inline bool is_dirichlet(const BoundarySettings& part) { return !part.conditions[0].inflow; }

inline bool is_default(const BoundarySettings& part) { return part.name == "default"; }

}  // namespace paraflux
