// Fires the events whose conditions have turned true.
#pragma once

#include <vector>

#include "lib/simulation/run_state.h"

namespace paraflux {

/// Collective. `holding` tells which conditions hold now. An event's values may set off further
/// ones. `target` is the time that the run is heading for. Events that chatter fail the solve.
/// Returns whether any fired.
bool fire_events(RunState& state, std::vector<bool> holding, double target);

}  // namespace paraflux
