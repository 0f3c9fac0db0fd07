// Checks the elements of a file or a host, and turns them into a mesh of simplices.
#pragma once

#include "lib/mesh/elements.h"
#include "lib/mesh/mesh.h"

namespace paraflux {

/// The whole mesh. `degree` is that of the space; `ranks` enters the estimate of memory only.
Mesh convert(Elements elements, int degree, const MeshSettings& settings = {}, int ranks = 1);

}  // namespace paraflux
