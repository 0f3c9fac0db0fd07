// Derives the source and the boundary data that make a region's `exact` the solution.
#pragma once

#include "lib/model/model.h"

namespace paraflux {

/// Refuses a region with no `exact`, or one whose flux or `exact` reads a field.
void require_manufacturable(const Model& model, const Region& region);

/// The region's source, plus what `exact` leaves over in the equation.
dsl::Node manufactured_source(dsl::Graph& graph, const Region& region, dsl::Node exact);

/// `inflow`, plus what `exact` leaves over in flux . normal = inflow.
dsl::Node manufactured_inflow(dsl::Graph& graph, const Region& region, dsl::Node exact,
                              dsl::Node inflow);

}  // namespace paraflux
