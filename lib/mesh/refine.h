// Uniform refinement.
#pragma once

#include "lib/mesh/draft.h"

namespace paraflux {

/// Cuts each cell into 2^d. The domain, curved to degree 2 at most, and all groups stay as they
/// are; the vertices keep their numbers, and those on edges follow.
Draft refined(const Draft& coarse);

}  // namespace paraflux
