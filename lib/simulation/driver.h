// The loop of a simulation: stops, events, the steady state, output and cancellation.
#pragma once

#include <functional>

#include "lib/simulation/accuracy.h"
#include "lib/simulation/checkpoints.h"
#include "lib/simulation/coupling.h"

namespace paraflux {

/// Either may be empty.
struct RunHooks {
  std::function<void()> after_step;  // outside Trilinos, with the state readable
  std::function<bool()> cancelled;   // on this rank
};

/// It holds no state of its own. The arguments must outlive it. All calls are collective.
class Driver {
 public:
  enum class Steps { one, all };

  Driver(RunState& state, Outputs& outputs, Checkpoints& checkpoints, Coupling& coupling,
         RunHooks hooks);

  /// Ends early where the run stops or, with an infinite target, becomes steady.
  void drive(double target, Steps steps);
  /// Goes as far towards a target as the compact stepper can, which may be nowhere.
  void drive_column(double target);
  /// Throws if any rank has been cancelled.
  void poll();
  /// Adds the current state to the range of eigenvalues, and refuses or warns as the problem asks.
  void watch_ellipticity();

 private:
  struct Goal {
    double target;
    Steps steps;
  };

  void begin(const Goal& goal);
  Outlook outlook(const Goal& goal);
  void take_step(const Goal& goal);
  void take_watched_step(double limit, const Goal& goal);
  bool act_at_start_of_step(const Watch::Crossing& crossing, const Goal& goal);
  void accept(const Watch::Findings& found, const Goal& goal);
  bool follow_with_tangents(bool (Tangents::*action)());
  void note_crossing(const Watch::Crossing& crossing);
  void check_conditions(const Watch::Findings& found, const Goal& goal);

  RunState& state_;
  Outputs& outputs_;
  Checkpoints& checkpoints_;
  Coupling& coupling_;
  RunHooks hooks_;
  Accuracy accuracy_{state_};
};

}  // namespace paraflux
