// Steps whose size follows the error.
#pragma once

#include <string>

#include "lib/time/controller.h"
#include "lib/time/estimator.h"
#include "lib/time/stage_choice.h"

namespace paraflux {

/// What adaptive steps learn along a run.
struct StepControl {
  Controller controller;
  StageChoice stages;
  ErrorTraits traits;   // of the attempt that the controller's model rests on
  double end_part = 1;  // as in LocalError, of that attempt
  struct {
    double t = 0;
    int failures = 0;  // of Newton, since then
  } progress;
  /// The least that was found since the data last changed from outside.
  struct {
    double since = 0, rate = std::numeric_limits<double>::max();
    int probes = 0, steps = 0;  // the steps since the last probe
  } slowest_decay;
};

class AdaptiveSteps {
 public:
  /// `method` is null where the stages of Radau IIA are left to it.
  AdaptiveSteps(const StepContext& context, StepSolver& solver, const Tableau* method,
                StepControl& control)
      : context_(context),
        solver_(solver),
        estimator_(context, solver),
        method_(method),
        control_(control) {}

  /// Takes one step from the solver's departure. Collective.
  void step(double limit, const Outlook& outlook);
  /// Of the next step.
  const Tableau& tableau() const;
  int error_exponent() const;

 private:
  /// What the steps are held to.
  enum class Aim {
    outputs,       // the tolerance, wherever the solution is read
    basin,         // enough to settle in the right one of several steady states
    steady_state,  // nothing: there is only one
  };
  Aim choose_aim() const;
  Horizon horizon() const;
  double weight(const ErrorTraits& traits, double end_part, double tau) const;
  double remembered_share(double tau) const;
  void probe_decay();
  double first_step();
  double size_up_to(double bound, double proposal) const;
  double equal_size(double proposal) const;
  double plan();
  Demand demand(bool has_guess) const;
  Controller::Outcome judge(const Convergence& newton, LocalError& error);
  double largest_error(const LocalError& error) const;
  void learn(const LocalError& error, const Convergence& newton);
  void check_progress(bool newton_failed);

  const StepContext& context_;
  StepSolver& solver_;
  Estimator estimator_;
  const Tableau* method_;
  StepControl& control_;

  // Of the step in hand.
  double limit_ = 0;
  Outlook outlook_;
  Aim aim_ = Aim::outputs;
  SolvedStep refused_;  // a solved attempt is the best guess for a shorter one
};

}  // namespace paraflux
