// Puts the vertices and cells of a mesh in an order that keeps neighbours close in memory.
#pragma once

#include "lib/mesh/mesh.h"

namespace paraflux {

/// Vertices by x in 1D and by reverse Cuthill-McKee otherwise; cells by their earliest vertex.
Mesh reordered(const Mesh& mesh);

}  // namespace paraflux
