// Steps of the size that the user fixed.
#pragma once

#include "lib/time/step_solver.h"

namespace paraflux {

/// Takes the step from the solver's departure to the next point of the grid origin + n * time.step,
/// or to `limit` if that comes first. Collective.
void take_fixed_step(const StepContext& context, StepSolver& solver, const Tableau& tableau,
                     double limit);

}  // namespace paraflux
