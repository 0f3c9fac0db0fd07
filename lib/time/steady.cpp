#include "lib/time/steady.h"

#include <algorithm>
#include <cmath>

#include "lib/support/error.h"

namespace paraflux {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// The largest distance to the solution of the steady equations, and Newton's error in it.
constexpr double steady_distance = 0.1, probe_tolerance = 0.02;
/// Probes are a part of the elapsed time apart, and audits a multiple of it.
constexpr double probe_spacing = 0.1, audit_spacing = 100;
/// In diffusion times: a run that still moves after the first never settles, and in a step as long
/// as the second, the storage is lost in round-off.
constexpr double longest_transient = 1e18, endless = 1e20;
/// Also in diffusion times: a step this long shows any drift.
constexpr double evident_drift = 1e3;

/// Lengths for a backward Euler step that stands for the steady equations, the best first. Without
/// an anchor those are singular, and the step is as long as it can be before round-off would drift.
std::array<double, 3> probe_lengths(const StepContext& context, double diffusion_time) {
  constexpr double round_off = 20 * std::numeric_limits<double>::epsilon();
  const double past = 10 * context.path.elapsed();
  const double drifting = std::max(
      diffusion_time * std::max(evident_drift, steady_distance * context.settings.rtol / round_off),
      past);
  if (context.system.is_anchored())
    return {std::max(endless * diffusion_time, past), drifting, past};
  return {drifting, drifting / evident_drift, past};
}

/// A small change may only mean a short step, so this solves for where the run would end.
bool stays(const StepContext& context, StepSolver& solver, double diffusion_time) {
  const Trajectory& path = context.path;
  for (const double tau : probe_lengths(context, diffusion_time)) {
    if (tau < diffusion_time || !std::isfinite(tau)) continue;
    solver.plan(shared_radau_iia(1), path.t + tau, infinity);
    solver.guess(nullptr);
    context.norm.weigh_at_peak(path.u.data());
    try {
      if (!solver.solve({probe_tolerance, Effort::brief}).converged) continue;
    } catch (const Error& error) {  // data may overflow so far ahead
      if (error.status() != Status::solve_failed) throw;
      continue;
    }
    context.norm.weigh_at_peak(path.u.data());
    return Estimator(context, solver).distance(solver.trial, path.u.data()) <= steady_distance;
  }
  return false;
}

}  // namespace

void fail_unsteady(const StepContext& context) {
  const std::string obstacle = context.system.obstacle_to_steady_state();
  if (!obstacle.empty()) fail(Status::solve_failed, "{}", obstacle);
  fail(Status::solve_failed, "the solution has no steady state: it still changes at t = {:.3g}",
       context.path.t);
}

bool is_steady(const StepContext& context, StepSolver& solver, SteadyWatch& watch) {
  const Trajectory& path = context.path;
  if (!path.continuous || path.t < watch.next_probe) return false;
  context.norm.weigh_at_peak(path.u.data());
  const bool resting = Estimator(context, solver).distance(path.last, path.previous_u.data()) <= 1;
  if (!resting && path.elapsed() < watch.next_audit) return false;
  watch.next_audit = audit_spacing * path.elapsed();
  const Departure departure = depart(context.schedule, path.t);
  if (departure.jump ||
      last_smooth_time(context.schedule, departure.data_time, infinity) < infinity ||
      context.schedule.visible_until(path.t, infinity) < infinity) {
    return false;
  }
  solver.depart();
  solver.plan(shared_radau_iia(1), path.t + path.elapsed(), infinity);
  double slowest =
      context.system.time_scales(solver.trial.step, context.norm).slowest_diffusion_time;
  if (slowest == infinity) slowest = path.elapsed();
  if (!resting) {
    if (path.elapsed() > longest_transient * slowest) fail_unsteady(context);
    return false;
  }
  watch.next_probe = path.t + probe_spacing * path.elapsed();
  return context.system.flows_cancel() && stays(context, solver, slowest);
}

}  // namespace paraflux
