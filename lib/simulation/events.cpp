#include "lib/simulation/events.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "lib/support/error.h"

namespace paraflux {
namespace {

/// Events chatter when they fire this often each, on average,
constexpr std::size_t chatter_count = 100;
/// within this share of the time so far, or of the time to go. At that pace the run would take
/// millions of them.
constexpr double chatter_share_of_past = 1e-4, chatter_share_of_future = 1e-7;

void refuse_chatter(const RunState& state, double target) {
  const Settings& settings = state.settings();
  const std::vector<FiredEvent>& fired = state.progress().events;
  const std::size_t count = chatter_count * settings.events.size();
  if (fired.size() < count) return;
  const double t = fired.back().t, span = t - fired[fired.size() - count].t;
  const double to_go = std::isfinite(target) ? target - t : 0;
  if (span > std::max(chatter_share_of_past * (t - settings.time.start),
                      chatter_share_of_future * to_go)) {
    return;
  }
  std::set<std::string> keys;
  for (auto event = fired.end() - count; event != fired.end(); ++event) {
    keys.insert("event." + settings.events[event->event].name);
  }
  fail(Status::solve_failed,
       "{}: the events chatter at t = {:.9g}, where they fired {} times within {:.3g}. Leave a gap "
       "between the values at which they switch on and off",
       fmt::join(keys, ", "), t, count, span);
}

void fire(RunState& state, int event) {
  const double t = state.time();
  Inputs inputs = state.inputs();
  Watch& watch = state.engine().watch();
  inputs.parameters = watch.parameters_after(event, t, state.solution());
  if (Tangents* tangents = state.engine().tangents()) {
    tangents->before_event([&](const Direction& direction) {
      return watch.parameter_slopes_after(event, t, state.solution(), direction);
    });
  }
  state.set_inputs(std::move(inputs));
  Progress& progress = state.progress();
  progress.holding[event] = true;
  progress.events.push_back({event, t});
  progress.ellipticity_checked = false;
  if (state.log().reads(Log::Level::info)) {
    state.log().write(Log::Level::info,
                      fmt::format("event {} at t = {}", state.settings().events[event].name, t));
  }
}

}  // namespace

bool fire_events(RunState& state, std::vector<bool> holding, double target) {
  Watch& watch = state.engine().watch();
  std::vector<bool>& held = state.progress().holding;
  for (bool fired = false;; fired = true) {
    int due = -1;
    for (int event = watch.events() - 1; event >= 0; --event) {
      held[event] = held[event] && holding[event];
      if (holding[event] && !held[event]) due = event;
    }
    if (due < 0) return fired;
    // On its threshold a condition is as `holding` says, unless the new values change it.
    const std::vector<bool> before = watch.holding(state.time(), state.solution());
    fire(state, due);
    refuse_chatter(state, target);
    const std::vector<bool> after = watch.holding(state.time(), state.solution());
    for (int event = 0; event < watch.events(); ++event) {
      if (before[event] != after[event]) holding[event] = after[event];
    }
  }
}

}  // namespace paraflux
