// Brings the distributed mesh together in public order, for hosts and files.
#pragma once

#include "lib/analysis/context.h"
#include "lib/io/grid.h"

namespace paraflux {

/// Collective. The cells stand in the order of their ids. Ranks that do not get it have it empty.
Grid gather_grid(const Context& context, bool on_all_ranks);

/// This rank's own cells, on its local nodes.
Grid local_grid(const Context& context);

}  // namespace paraflux
