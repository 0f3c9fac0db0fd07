// The state of a run as the entries of a checkpoint. Their names are part of the format.
#pragma once

#include "lib/io/checkpoint.h"
#include "lib/simulation/run_state.h"

namespace paraflux {

/// Collective. Whole on rank 0, and without the fingerprint of the mesh.
Checkpoint entries_of(RunState& state);

/// Collective. A checkpoint that is refused changes nothing. `check_grid` sees the grid that the
/// state is to stand on, and may refuse it.
void restore_entries(const Checkpoint& checkpoint, RunState& state,
                     const std::function<void(const std::shared_ptr<const Grid>&)>& check_grid);

}  // namespace paraflux
