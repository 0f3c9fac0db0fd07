// Checks the elements of a file or a host, and turns them into a mesh of simplices.
#pragma once

#include <optional>

#include "lib/mesh/draft.h"
#include "lib/mesh/elements.h"
#include "lib/mesh/mesh.h"

namespace paraflux {

/// The whole mesh. `degree` is that of the space; `ranks` enters the estimate of memory only.
Mesh convert(Elements elements, int degree, const MeshSettings& settings = {}, int ranks = 1);

/// For some of a mesh's cells, which lie along the axes. It keeps the groups that have none of
/// them.
Draft draft_of_part(Elements elements, double scale);

/// Makes all edges straight. Returns a cell that this would turn inside out, if there is one.
std::optional<int> straighten(Draft& draft);

}  // namespace paraflux
