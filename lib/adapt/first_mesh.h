// The mesh that resolves the initial data.
#pragma once

#include "lib/adapt/refinement.h"

namespace paraflux {

/// Collective. `problem` stands on the mesh of `present`, and gives its parameters and fields.
NextMesh plan_first_mesh(const Refinement& present, const Discrete& problem, double t,
                         double tolerance, std::int64_t most_nodes);

}  // namespace paraflux
