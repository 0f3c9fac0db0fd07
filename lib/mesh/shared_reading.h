// Builds each rank's part of a Gmsh mesh without any rank holding the whole.
#pragma once

#include <optional>

#include "lib/mesh/mesh.h"
#include "lib/parallel/comm.h"

namespace paraflux {

/// Collective. The same mesh as convert() makes of the file, for triangles or tetrahedra of order 1
/// or 2 that need no merging, joining or turning. None for any other file, or one that has a fault
/// or deserves a warning: convert() then has the whole in view, and can say where.
std::optional<Mesh> read_in_shares(const MeshSettings& settings, int degree, const Comm& comm);

}  // namespace paraflux
