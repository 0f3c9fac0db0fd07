// Advances runs by the compact stepper of lib/columns, and keeps their records as the driver does.
#pragma once

#include <functional>

#include "lib/simulation/coupling.h"

namespace paraflux {

struct ColumnRun {
  RunState* state;
  Coupling* coupling;
};

/// So many runs fill the lanes well, and their states stay in the cache.
constexpr int most_runs_together = 32;

/// Null if the run's next step towards `target` is one for the general stepper.
const columns::ColumnModel* column_model_for(RunState& state, double target);

/// Steps each run until it reaches `target`, needs the general stepper, or `goes_on` says no after
/// an attempt. All must have this model. A run's steps do not depend on the others.
void advance_columns(const columns::ColumnModel& model, const ColumnRun* runs, int count,
                     double target, const std::function<bool(int run, bool accepted)>& goes_on);

}  // namespace paraflux
