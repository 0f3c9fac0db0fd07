#include "lib/time/fixed_steps.h"

#include <algorithm>
#include <cmath>

#include "lib/support/error.h"

namespace paraflux {
namespace {

/// Newton's error must not blur the order that a study of fixed steps measures.
constexpr double newton_tolerance = 1e-3;
/// A point of the grid within this part of a step from a limit is that limit.
constexpr double grid_slack = 1e-9;

/// The search for a first guess by ever longer steps, in fractions of the whole step.
constexpr double first_retreat = 0.1, first_growth = 3, largest_growth = 10;
constexpr double acceleration = 1.5;  // the power by which one success raises the growth
constexpr double smallest_fraction = 1e-12, smallest_growth = 1.01;
constexpr int most_attempts = 100;

enum class Roots { trusted, any };

/// Solves ever longer steps from the same start, each from the stages of the last. That follows the
/// root which tends to u_n as the step vanishes.
bool solve_by_continuation(StepSolver& solver, double end, Roots roots) {
  SolvedStep& trial = solver.trial;
  const Step whole = trial.step;
  const double latest_data = whole.times[whole.stages() - 1];
  Array<double> solved;
  double reached = 0, fraction = 1;
  for (int attempt = 0; attempt < most_attempts; ++attempt) {
    solver.plan(*whole.tableau, whole.t + fraction * whole.tau, latest_data);
    if (fraction == 1) solver.plan(*whole.tableau, end, latest_data), trial.step = whole;
    if (!(trial.step.tau > 0)) break;
    solver.guess(nullptr);
    if (reached > 0) trial.stages = solved;
    const Convergence newton = solver.solve({newton_tolerance, Effort::persistent});
    if (!newton.converged || (newton.suspect && roots == Roots::trusted)) {
      fraction = reached > 0 ? std::sqrt(reached * fraction) : first_retreat * fraction;
      if (fraction < smallest_fraction || fraction < smallest_growth * reached) break;
      continue;
    }
    if (fraction == 1) return true;
    const double growth = reached > 0 ? std::pow(fraction / reached, acceleration) : first_growth;
    solved = trial.stages;
    reached = fraction;
    fraction = std::min(1.0, fraction * std::min(growth, largest_growth));
  }
  trial.step = whole;
  return false;
}

double end_of_step(const Trajectory& path, double size, double limit) {
  const double slack = std::max(grid_slack * size, time_slack(path.t));
  double end = path.origin + (std::floor((path.t + slack - path.origin) / size) + 1) * size;
  if (end >= limit - slack) end = limit;
  if (!(end > path.t && std::isfinite(end))) {
    fail(Status::solve_failed, "time.step: {} is too small to advance from t = {}", size, path.t);
  }
  return end;
}

}  // namespace

void take_fixed_step(const StepContext& context, StepSolver& solver, const Tableau& tableau,
                     double limit) {
  const Trajectory& path = context.path;
  const double end = end_of_step(path, context.settings.step.value_or(0), limit);
  const double earliest = std::max(solver.departure().data_time, end - time_slack(end));
  solver.make_start_consistent(end - path.t);
  solver.plan(tableau, end, last_smooth_time(context.schedule, earliest, end));
  solver.guess(path.continuous ? &path.last : nullptr);
  const Convergence newton = solver.solve({newton_tolerance, Effort::brief});
  if ((newton.converged && !newton.suspect) || solve_by_continuation(solver, end, Roots::trusted) ||
      solve_by_continuation(solver, end, Roots::any)) {
    const SolvedStep& trial = solver.trial;
    const int s = trial.step.stages();
    context.norm.weigh(trial.start.data(), trial.stages.data() + s - 1, s);
    solver.time_term();
    solver.log("solved", 0, newton);
    if (solver.commit()) return;
  }
  fail(Status::solve_failed,
       "the step from t = {:.9g} to {:.9g} cannot be solved: {}. Lower time.step, or leave it out "
       "for adaptive steps",
       path.t, end, context.system.explain_failure(solver.trial.step));
}

}  // namespace paraflux
