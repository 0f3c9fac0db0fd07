// Builds the mesh that a problem describes, distributed over the ranks.
#pragma once

#include "lib/mesh/mesh.h"
#include "lib/parallel/comm.h"
#include "lib/problem/settings.h"

namespace paraflux {

/// Collective. `degree` is that of the space: it sets how far cells are curved, and the memory
/// estimate by which a mesh that is too large is refused.
Mesh build_mesh(const MeshSettings& settings, int degree, const Comm& comm);

/// Collective. This rank's part of a whole mesh, which only rank 0 needs to have.
Mesh distribute(Mesh whole, const Comm& comm);

/// As the first, and refuses a condition on a joined side, and an interface to no group.
Mesh build_mesh(const Settings& settings, const Comm& comm);

}  // namespace paraflux
