// Takes Runge-Kutta steps, fixed or adaptive, on a semi-discrete system.
#pragma once

#include <optional>
#include <vector>

#include "lib/time/adaptive_steps.h"
#include "lib/time/steady.h"

namespace paraflux {

/// All that a stepper's future depends on.
struct StepperState {
  Trajectory path;
  StepControl control;
  SteadyWatch watch;
};

/// The arguments must outlive it. Methods that are not const are collective. A failure leaves the
/// last accepted state.
class Stepper {
 public:
  /// `atols` has an entry for each unknown.
  Stepper(System& system, const dsl::Schedule& schedule, TimeSettings settings,
          std::vector<std::optional<double>> atols, Statistics& statistics,
          const StepperHooks& hooks);
  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;

  void start(double t, const std::vector<double>& u);
  /// Goes on from a state that does not follow from the last step.
  void jump(double t, const std::vector<double>& u);
  /// Takes one step, which ends at `limit` exactly or before it.
  void step(double limit, const Outlook& outlook);
  bool steady();

  const Trajectory& path() const { return state_.path; }
  const ErrorNorm& norm() const { return norm_; }
  /// That of the last step, or else of the first.
  const Tableau& tableau() const;

  const StepperState& state() const { return state_; }
  /// From a stepper of the same problem.
  void restore(const StepperState& state);
  /// The same by names, for checkpoints. Its vectors have a value for each row.
  Memento save() const;
  void restore(const Memento& memento);

 private:
  /// The method with this many stages, or null if the settings allow none.
  const Tableau* method_with(int stages) const;

  TimeSettings settings_;
  double tolerance_share_ = 1;           // as `settings_` and the norm have it
  const std::optional<Tableau> method_;  // none if the stages are chosen along the run
  StepperState state_;
  ErrorNorm norm_;
  const StepContext context_;
  StepSolver solver_;
  AdaptiveSteps adaptive_;
};

}  // namespace paraflux
