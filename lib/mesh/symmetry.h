// Makes a mesh the section of a body of revolution.
#pragma once

#include "lib/mesh/mesh.h"

namespace paraflux {

/// Takes the axis out of the boundary. Refuses a mesh in which x cannot be a radius; on several
/// ranks, only some may do so.
void apply_symmetry(Symmetry symmetry, Mesh& mesh);

}  // namespace paraflux
