// Uniform refinement.
#pragma once

#include "lib/mesh/draft.h"

namespace paraflux {

/// Cuts each cell into 2^d. The domain, curved to degree 2 at most, and all groups stay as they
/// are; the vertices keep their numbers, and those on edges follow.
Draft refined(const Draft& coarse);

/// The ends of the edges, the lower first, in the order of the vertices that refined() puts there.
std::vector<std::array<int, 2>> edges_of(const Draft& draft);

}  // namespace paraflux
