// Derives the sources and the boundary data that make a region's `exact` terms the solution.
#pragma once

#include "lib/model/model.h"

namespace paraflux {

/// Adds to each source what the exact solution leaves over in its equation. Refuses a flux or an
/// exact solution that reads a field.
void manufacture_sources(Model& model, Region& region);

/// `inflow`, plus what the exact solution leaves over in flux . normal = inflow.
dsl::Node manufactured_inflow(Model& model, const Region& region, int unknown, dsl::Node inflow);

}  // namespace paraflux
