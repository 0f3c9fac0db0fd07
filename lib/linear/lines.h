// Finds the lines along which a level conducts far better than across, as in thin cells.
#pragma once

#include "lib/linear/conductances.h"
#include "lib/linear/envelope.h"

namespace paraflux {

/// Chains of owned sites, for degree 1 and coarser levels. Here `rows` holds sites.
Patches find_lines(const Conductances& graph, int owned_sites);

/// The lines of a higher degree, whose entries do not show them, from those of degree 1: the sites
/// that `prolongation` interpolates from the same lines in the same shares. Collective.
Patches lift_lines(const Patches& coarse_lines, const LevelSites& coarse, const Halo& coarse_halo,
                   const RowsView& prolongation, const LevelSites& fine, int degree,
                   const Comm& comm);

}  // namespace paraflux
