// Attempts a step from the end of a trajectory, and appends it.
#pragma once

#include "lib/support/statistics.h"
#include "lib/time/memento.h"
#include "lib/time/shared_tableaus.h"
#include "lib/time/system.h"
#include "lib/time/timeline.h"
#include "lib/time/trajectory.h"

namespace paraflux {

/// What the parts of a stepper share.
struct StepContext {
  System& system;
  const dsl::Schedule& schedule;
  const TimeSettings& settings;
  Statistics& statistics;
  const StepperHooks& hooks;
  Trajectory& path;
  ErrorNorm& norm;
};

/// The order of calls is depart(), then plan(), guess() and solve() for each attempt, then
/// time_term() and commit(). All but the const ones are collective.
class StepSolver {
 public:
  explicit StepSolver(const StepContext& context) : context_(context) {}

  /// Prepares the start of the trial, where the Dirichlet data overrule the state.
  void depart();
  const Departure& departure() const { return departure_; }
  /// Solves for the unknowns without storage at the start of a trial of about this length, unless
  /// they follow from the last step. It returns whether it changed the start.
  bool make_start_consistent(double tau);

  /// Data are read no later than `latest_data`.
  void plan(const Tableau& tableau, double end, double latest_data);
  /// Extrapolates an earlier step's polynomial, or repeats the start if it is null.
  void guess(const SolvedStep* from) { guess(from, trial); }
  Convergence solve(const Demand& demand) { return solve(demand, trial); }
  /// T of the solved trial.
  const double* time_term();
  /// Makes the trial the last step, unless a term is undefined on it.
  bool commit();
  void log(const char* outcome, double error, const Convergence& newton) const;

  /// The same for a step other than the trial.
  void plan(const Tableau& tableau, double t, double end, double latest_data,
            SolvedStep& attempt) const;
  void guess(const SolvedStep* from, SolvedStep& attempt);
  Convergence solve(const Demand& demand, SolvedStep& attempt);

  SolvedStep trial;

 private:
  void impose(SolvedStep& attempt);

  const StepContext& context_;
  Departure departure_{};
  double end_ = 0;  // of the trial, without the round-off of t + tau
  Array<double> time_term_;
};

}  // namespace paraflux
