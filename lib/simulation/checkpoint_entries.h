// The state of a run as the entries of a checkpoint. Their names are part of the format.
#pragma once

#include "lib/io/checkpoint.h"
#include "lib/simulation/run_state.h"

namespace paraflux {

/// Collective. Whole on rank 0, and without the fingerprint of the mesh.
Checkpoint entries_of(RunState& state);

/// Collective. A checkpoint that is refused changes nothing.
void restore_entries(const Checkpoint& checkpoint, RunState& state);

}  // namespace paraflux
