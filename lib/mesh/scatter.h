// Hands each rank its part of a mesh that only rank 0 has built.
#pragma once

#include "lib/mesh/mesh.h"
#include "lib/parallel/comm.h"

namespace paraflux {

/// Collective. `whole` counts on rank 0 alone, where its `vertex_owners` say who gets what.
Mesh scatter(const Mesh& whole, const Comm& comm);

}  // namespace paraflux
