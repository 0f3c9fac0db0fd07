// Estimates the error of a step.
#pragma once

#include "lib/time/forecast.h"
#include "lib/time/step_solver.h"

namespace paraflux {

/// In the norm in which 1 is the tolerance.
struct LocalError {
  double size = 0;      // of the stages and of the dense output
  double end_part = 1;  // of it; the rest is what data that vary in time add between the stages
  ErrorTraits traits;   // unknown unless the method is a collocation
};

/// All methods are collective.
class Estimator {
 public:
  Estimator(const StepContext& context, StepSolver& solver) : context_(context), solver_(solver) {}

  /// For the solver's solved trial, after so many rejections from the same start. It leaves the
  /// norm weighed for that step, and the trial's time term in the solver.
  LocalError estimate(int rejections, const ErrorTraits& previous, const Horizon& horizon);

  /// The norm of the change from `reference` to the end of a step.
  double distance(const SolvedStep& solved, const double* reference);
  /// The rate at which the change over the trial would decay. It is negative where it grows.
  double decay_of_change();

 private:
  void set_floors();
  bool is_far_from_stiff(const ErrorTraits& previous) const;
  const double* start_term(int rejections);
  LocalError from_defect(const double* time_term, int rejections, const ErrorTraits& previous,
                         const Horizon& horizon);
  double latent_error(const Horizon& horizon);
  void measure_lag(ErrorTraits& traits);
  bool can_use_last_step() const;
  double break_in_slope();
  double at_fixed_rows();
  double by_halving();
  double distance(const Combination& map, const SolvedStep& solved, const double* reference);

  const StepContext& context_;
  StepSolver& solver_;
  Array<double> error_, start_term_;
};

}  // namespace paraflux
