// The loop of a simulation: stops, events, the steady state, output and cancellation.
#include <algorithm>
#include <cmath>

#include "lib/api/simulation.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// In one dimension, k(u) has the right shape for a flux.
void warn_of_missing_gradient(const Model& model, Log& log) {
  for (const Region& region : model.regions) {
    dsl::InputMask read = 0;
    for (const dsl::Node component : region.equations[0].flux)
      read |= model.graph.inputs(component);
    if ((read & dsl::mask(dsl::Input::u, dsl::Input::p)) != dsl::mask(dsl::Input::u)) continue;
    return log.write(Log::Level::warning,
                     region.equations[0].flux_key +
                         " does not read p, so nothing diffuses; is \"* p\" missing?");
  }
}

[[noreturn]] void refuse_finished(Outcome outcome, double t) {
  if (outcome == Outcome::reached_end) {
    fail(Status::bad_argument, "the run has reached time.end; advance to a later time, or restart");
  }
  fail(Status::bad_argument, "the run has finished at t = {}, where {}; change it, or restart", t,
       outcome == Outcome::stopped ? "time.stop_when holds" : "it is steady");
}

}  // namespace

void Simulation::run() {
  if (outcome() == Outcome::unfinished) drive(settings_.time.end, false);
  write_output();
}

void Simulation::step() {
  if (outcome() != Outcome::unfinished) refuse_finished(outcome(), time());
  drive(settings_.time.end, true);
}

void Simulation::advance(double t) {
  if (!(t >= time())) {
    if (same_time(t, time())) return;
    fail(Status::bad_argument, "cannot advance to t = {}: the solver is at t = {}", t, time());
  }
  if (t == time() || (std::isinf(t) && early_end_ == Outcome::steady)) return;
  if (early_end_ == Outcome::stopped) refuse_finished(early_end_, time());
  early_end_ = Outcome::unfinished;
  drive(t, false);
}

void Simulation::write_output() {
  timed(Phase::output, [this] { outputs_.finish(time(), integrator_.solution()); });
  write_checkpoint_if_asked();
}

void Simulation::drive(double target, bool single_step) {
  try {
    begin_stepping();
    const std::vector<double>& stops = settings_.time.stops;
    while (early_end_ == Outcome::unfinished && time() < target) {
      const auto stop = std::upper_bound(stops.begin(), stops.end(), time());
      take_step(stop == stops.end() ? target : std::min(*stop, target), std::isinf(target));
      if (single_step) break;
    }
  } catch (const Error& error) {
    count_seconds();
    if (error.status() == Status::solve_failed || error.status() == Status::cancelled) {
      save_after_failure();
    }
    throw;
  }
}

void Simulation::begin_stepping() {
  poll();
  timed(Phase::stepping, [this] {
    watch_ellipticity();
    if (stop_ && !stop_checked_ && stop_->holds(time(), integrator_.solution())) {
      early_end_ = Outcome::stopped;
    }
    stop_checked_ = true;
  });
  // The checkpoint of an earlier run must not outlive the series and history that it counts.
  if (!outputs_.begun()) write_checkpoint_if_asked();
  timed(Phase::output, [this] { outputs_.begin(time(), integrator_.solution()); });
}

void Simulation::take_step(double limit, bool until_steady) {
  if (statistics_.steps == 0) warn_of_missing_gradient(model_, log_);
  const std::optional<double> event = timed(Phase::stepping, [&]() -> std::optional<double> {
    integrator_.step(limit);
    if (!stop_) return std::nullopt;
    return stop_->first_time(integrator_.previous_time(), time(),
                             [this](double t) { return integrator_.interpolate(t); });
  });
  if (event) return land_on(*event);
  accept_step(until_steady);
}

/// Ends the run at a time within the last step, with the accuracy of a step's end.
void Simulation::land_on(double event) {
  if (event < time()) {
    const double from = integrator_.previous_time();
    const bool negligible = event - from <= 1e-12 * (time() - from) || same_time(event, from);
    integrator_.undo();
    if (negligible) {
      early_end_ = Outcome::stopped;
      return;
    }
    const auto step_towards = [&] { timed(Phase::stepping, [&] { integrator_.step(event); }); };
    for (step_towards(); time() < event; step_towards()) accept_step(false);
  }
  early_end_ = Outcome::stopped;
  accept_step(false);
}

void Simulation::accept_step(bool until_steady) {
  record_.step_size = time() - integrator_.previous_time();
  record_.stages = integrator_.tableau().stages;
  ellipticity_checked_ = false;
  const bool output_time = timed(Phase::output, [this] { return outputs_.follow(integrator_); });
  timed(Phase::stepping, [&] {
    watch_ellipticity();
    if (until_steady && integrator_.steady()) early_end_ = Outcome::steady;
  });
  count_seconds();
  if (output_time) write_checkpoint_if_asked();
  if (hooks_.after_step) hooks_.after_step();
  poll();
}

void Simulation::poll() {
  if (hooks_.cancelled && space_.comm().any(hooks_.cancelled())) {
    fail(Status::cancelled, "cancelled at t = {}", time());
  }
}

}  // namespace paraflux
