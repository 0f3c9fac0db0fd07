// Takes in the mesh that a host passes as arrays.
#pragma once

#include "lib/mesh/elements.h"
#include "lib/problem/settings.h"

namespace paraflux {

/// Refuses arrays whose vertices could not keep their numbers in the mesh.
Elements elements_of(const MeshArrays& arrays);

}  // namespace paraflux
