// Finds the lines along which a level conducts far better than across, as in thin cells.
#pragma once

#include "lib/linear/conductances.h"
#include "lib/linear/envelope.h"

namespace paraflux {

/// Chains of at least two owned sites, in which `rows` holds sites.
Patches find_lines(const Conductances& graph, int owned_sites);

}  // namespace paraflux
