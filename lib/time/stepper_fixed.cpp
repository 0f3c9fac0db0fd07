// Steps of the size that the user fixed.
#include <algorithm>
#include <cmath>

#include "lib/support/error.h"
#include "lib/time/stepper.h"

namespace paraflux {

/// Steps keep to the grid origin + n * step, whatever stops lie between.
void Stepper::plan_fixed(double limit) {
  const double size = settings_.step.value_or(0);
  const double slack = std::max(1e-9 * size, time_slack(t_));
  end_ = origin_ + (std::floor((t_ + slack - origin_) / size) + 1) * size;
  if (end_ >= limit - slack) end_ = limit;
  if (!(end_ > t_ && std::isfinite(end_))) {
    fail(Status::solve_failed, "time.step: {} is too small to advance from t = {}", size, t_);
  }
  const double earliest = std::max(departure_.data_time, end_ - time_slack(end_));
  set_step(trial_, t_, end_, last_smooth_time(schedule_, earliest, end_));
}

/// Finds a first guess by solving ever longer steps from the same start.
bool Stepper::solve_by_continuation() {
  const Step whole = trial_.step;
  const double latest_data = whole.times[whole.stages() - 1];
  Array<double> solved;
  double reached = 0, fraction = 1;
  for (int attempt = 0; attempt < 100 && (fraction == 1 || fraction > 1.01 * reached); ++attempt) {
    fraction == 1 ? void(trial_.step = whole)
                  : set_step(trial_, t_, t_ + fraction * whole.tau, latest_data);
    if (!(trial_.step.tau > 0)) return false;
    guess(nullptr, trial_);
    if (reached > 0) trial_.stages = solved;
    if (!solve(trial_, Effort::persistent).converged) {
      fraction = reached > 0 ? std::sqrt(reached * fraction) : 0.1 * fraction;
      if (fraction < 1e-12) return false;
      continue;
    }
    if (fraction == 1) return true;
    const double growth = reached > 0 ? std::min(std::pow(fraction / reached, 1.5), 10.0) : 3;
    solved = trial_.stages;
    reached = fraction;
    fraction = std::min(1.0, fraction * growth);
  }
  return false;
}

void Stepper::fixed_step(double limit) {
  plan_fixed(limit);
  guess(continuous_ ? &last_ : nullptr, trial_);
  const Convergence newton = solve(trial_, Effort::brief);
  if (newton.converged || solve_by_continuation()) {
    time_term_.resize(trial_.stages.size());
    system_.time_term(trial_.step, trial_.stages.data(), time_term_.data());
    log_attempt("solved", 0, newton);
    if (commit()) return;
  }
  fail(Status::solve_failed,
       "the step from t = {:.9g} to {:.9g} cannot be solved: {}. Lower time.step, or leave it out "
       "for adaptive steps",
       t_, end_, system_.explain_failure(trial_.step));
}

}  // namespace paraflux
