// Keeps the balance of each unknown along a run.
#pragma once

#include <vector>

#include "lib/solve/integrator.h"
#include "lib/solve/stage_system.h"
#include "lib/time/trajectory.h"

namespace paraflux {

/// Adds the last step of a trajectory to the balances, one for each unknown. Collective.
void book_last_step(StageSystem& system, const Trajectory& path, std::vector<Balance>& balances);

/// The same as entries of a checkpoint. Those that are missing or misshapen are left as they are.
void save_balances(const std::vector<Balance>& balances, Memento& memento);
void restore_balances(const Memento& memento, std::vector<Balance>& balances);

}  // namespace paraflux
