// Decides whether a run has reached a steady state.
#pragma once

#include "lib/time/estimator.h"

namespace paraflux {

/// When the next looks are due.
struct SteadyWatch {
  double next_probe = 0;  // a time
  double next_audit = 0;  // the elapsed time at which it asks whether there is a steady state
};

/// Whether the steady equations hold within the tolerance, and the data change no more. It fails if
/// it finds that they never will. It is cheap while the last step still moved. Collective.
bool is_steady(const StepContext& context, StepSolver& solver, SteadyWatch& watch);

[[noreturn]] void fail_unsteady(const StepContext& context);

}  // namespace paraflux
