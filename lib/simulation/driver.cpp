#include "lib/simulation/driver.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/analysis/trial.h"
#include "lib/simulation/column_steps.h"
#include "lib/simulation/events.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// A crossing this near the start of a step, as a share of it, lies at the start.
constexpr double negligible_share = 1e-12;
/// There the conditions are read this much later, clear of the round-off in the reports.
constexpr double just_after = 1e-9;
/// Each step that ends on a crossing finds it more exactly. So many reach round-off.
constexpr int most_landings = 8;

}  // namespace

Driver::Driver(RunState& state, Outputs& outputs, Checkpoints& checkpoints, Coupling& coupling,
               RunHooks hooks)
    : state_(state),
      outputs_(outputs),
      checkpoints_(checkpoints),
      coupling_(coupling),
      hooks_(std::move(hooks)) {}

void Driver::drive(double target, Steps steps) {
  const Goal goal{target, steps};
  try {
    begin(goal);
    while (state_.progress().early_end == Outcome::unfinished && state_.time() < target) {
      const std::int64_t kept = state_.progress().steps_kept;
      take_step(goal);
      if (steps == Steps::one && state_.progress().steps_kept > kept) break;
    }
  } catch (const Error& error) {
    state_.count_seconds();
    if (error.status() == Status::solve_failed || error.status() == Status::cancelled) {
      checkpoints_.save_after_failure();
    }
    throw;
  }
}

void Driver::drive_column(double target) {
  state_.prefetch_column();
  const columns::ColumnModel* model = column_model_for(state_, target);
  if (model == nullptr) return;
  state_.tell_warnings();
  poll();
  const ColumnRun run{&state_, &coupling_};
  advance_columns(*model, &run, 1, target, [this](int /*run*/, bool accepted) {
    if (accepted && hooks_.after_step) hooks_.after_step();
    poll();
    return true;
  });
}

void Driver::begin(const Goal& goal) {
  state_.tell_warnings();
  poll();
  state_.integrator_to_change();
  state_.timed(Phase::stepping, [&] {
    if (!state_.progress().conditions_checked) check_conditions({}, goal);
    watch_ellipticity();
  });
  // The checkpoint of an earlier run must not outlive the series and history that it counts.
  if (!outputs_.begun()) checkpoints_.save_if_asked();
  outputs_.begin();
}

Outlook Driver::outlook(const Goal& goal) {
  Outlook outlook = outputs_.outlook();
  if (const Tangents* tangents = state_.engine().tangents())
    outlook.tolerance_share = tangents->tolerance_share();
  if (goal.steps == Steps::one) outlook.reads = Outlook::Reads::step_ends;
  if (!state_.engine().watch().empty()) outlook.reads = Outlook::Reads::everything;
  return outlook;
}

void Driver::take_step(const Goal& goal) {
  double limit = accuracy_.before_step(
      next_stop(state_.settings().time, state_.time(), goal.target), goal.target, outlook(goal));
  if (const Tangents* tangents = state_.engine().tangents()) limit = tangents->limit_step(limit);
  coupling_.before_step();
  if (!state_.engine().watch().empty()) return take_watched_step(limit, goal);
  state_.timed(Phase::stepping,
               [&] { state_.integrator().step(limit, accuracy_.with_estimate(outlook(goal))); });
  accept({}, goal);
}

/// A step within which a condition turns true is taken again to end there, with the accuracy of a
/// step's end. An event fires only where its condition does hold.
void Driver::take_watched_step(double limit, const Goal& goal) {
  Integrator& integrator = state_.integrator();
  Watch& watch = state_.engine().watch();
  std::optional<Watch::Crossing> aimed;
  for (int landings = 0;; ++landings) {
    Watch::Findings found = state_.timed(Phase::stepping, [&] {
      integrator.step(aimed ? aimed->aim : limit, outlook(goal));
      return watch.search(integrator, state_.progress().holding);
    });
    const double from = integrator.previous_time(), to = integrator.time();
    const bool landed = aimed && to >= aimed->aim;
    if (landed && watch.stops(*aimed)) {
      found.first = aimed;
      return accept(found, goal);
    }
    if (!found.first || found.first->aim >= to || same_time(found.first->aim, to)) {
      return accept(found, goal);
    }
    const Watch::Crossing first = *found.first;
    if (landed &&
        (landings >= most_landings || watch.holding(to, integrator.solution())[first.condition])) {
      return accept(found, goal);
    }
    if (first.t - from > negligible_share * (to - from) && !same_time(first.t, from)) {
      integrator.undo();
      aimed = first;
    } else if (act_at_start_of_step(first, goal)) {
      aimed.reset();
      landings = 0;
    } else {
      return;
    }
  }
}

/// Takes the step back. Returns whether the run goes on.
bool Driver::act_at_start_of_step(const Watch::Crossing& crossing, const Goal& goal) {
  Integrator& integrator = state_.integrator();
  Watch& watch = state_.engine().watch();
  const double from = integrator.previous_time();
  const double t = std::max(crossing.t, from + just_after * (integrator.time() - from));
  std::vector<bool> holding = watch.holding(t, integrator.interpolate(t));
  integrator.undo();
  note_crossing(crossing);
  if (watch.stops(crossing)) {
    state_.progress().early_end = Outcome::stopped;
    return false;
  }
  holding[crossing.condition] = true;
  state_.progress().holding[crossing.condition] = false;
  fire_events(state_, std::move(holding), goal.target);
  poll();
  return true;
}

void Driver::accept(const Watch::Findings& found, const Goal& goal) {
  if (!follow_with_tangents(&Tangents::advance) || !accuracy_.review_step()) return;
  Integrator& integrator = state_.integrator();
  Progress& progress = state_.progress();
  coupling_.after_step();
  progress.step_size = integrator.time() - integrator.previous_time();
  progress.stages = integrator.tableau().stages;
  progress.summed_dofs += state_.engine().context().dofs();
  ++progress.steps_kept;
  progress.conditions_checked = progress.ellipticity_checked = false;
  if (found.first) note_crossing(*found.first);
  const bool output_time = outputs_.follow();
  state_.timed(Phase::stepping, [&] {
    watch_ellipticity();
    const std::size_t earlier_events = progress.events.size();
    check_conditions(found, goal);
    const bool seeks_steady_state =
        std::isinf(goal.target) && (goal.steps == Steps::all || state_.settings().time.has_end);
    if (seeks_steady_state && progress.early_end == Outcome::unfinished &&
        progress.events.size() == earlier_events && integrator.steady() &&
        !state_.engine().watch().expects_event(integrator.time(), integrator.solution())) {
      progress.early_end = Outcome::steady;
      follow_with_tangents(&Tangents::settle);
    }
  });
  state_.count_seconds();
  if (output_time) checkpoints_.save_if_asked();
  if (hooks_.after_step) hooks_.after_step();
  poll();
}

/// Returns whether the action succeeded.
bool Driver::follow_with_tangents(bool (Tangents::*action)()) {
  Tangents* tangents = state_.engine().tangents();
  if (tangents == nullptr) return true;
  const bool succeeded = state_.timed(Phase::stepping, [&] { return (tangents->*action)(); });
  for (const std::string& warning : tangents->warnings()) state_.warn(warning);
  return succeeded;
}

void Driver::note_crossing(const Watch::Crossing& crossing) {
  Engine& engine = state_.engine();
  if (engine.tangents() == nullptr || crossing.comparison < 0) return;
  const double t = state_.time();
  const std::vector<double>& u = state_.solution();
  engine.tangents()->ended_by(engine.watch().margin(crossing, t, u), [&](const Direction& along) {
    return engine.watch().margin_slope(crossing, t, u, along);
  });
  for (const std::string& warning : engine.tangents()->warnings()) state_.warn(warning);
}

/// On the current state. `found` is empty, or of the step that led there and ends on its crossing.
void Driver::check_conditions(const Watch::Findings& found, const Goal& goal) {
  Progress& progress = state_.progress();
  Watch& watch = state_.engine().watch();
  if (!watch.empty()) {
    std::vector<bool> holding = watch.holding(state_.time(), state_.solution());
    for (std::size_t i = 0; i < std::min(found.false_at.size(), progress.holding.size()); ++i) {
      if (found.false_at[i] <= state_.time()) progress.holding[i] = false;
    }
    if (found.first) holding[found.first->condition] = true;
    const auto stop_holds = [&] {
      return holding.size() > progress.holding.size() && holding.back();
    };
    if (stop_holds()) progress.early_end = Outcome::stopped;
    if (fire_events(state_, holding, goal.target)) {
      holding = watch.holding(state_.time(), state_.solution());
      if (stop_holds()) progress.early_end = Outcome::stopped;
    }
  }
  progress.conditions_checked = true;
}

void Driver::watch_ellipticity() {
  const Settings& settings = state_.settings();
  Progress& progress = state_.progress();
  if (progress.ellipticity_checked || settings.ellipticity == Ellipticity::ignore) return;
  const Spectrum spectrum = state_.integrator().spectrum();
  progress.spectrum.include(spectrum);
  if (spectrum.violated) {
    const double t = state_.time();
    const std::string violation = describe_violation(state_.engine().context(), spectrum, t);
    if (settings.ellipticity == Ellipticity::error) {
      const char* hint = settings.is_system ? "Conduction is k * grad(T), with no minus sign. "
                                            : "Conduction is k * p, with no minus sign. ";
      fail(t == settings.time.start ? Status::bad_input : Status::solve_failed,
           "{}. {}To go on regardless, set equation.ellipticity = \"warn\"", violation,
           spectrum.largest <= 0 ? hint : "");
    }
    if (!std::exchange(progress.ellipticity_warned, true)) state_.warn(violation);
  }
  progress.ellipticity_checked = true;
}

void Driver::poll() {
  if (hooks_.cancelled && state_.comm().any(hooks_.cancelled())) {
    fail(Status::cancelled, "cancelled at t = {}", state_.time());
  }
}

}  // namespace paraflux
