// Takes Runge-Kutta steps, fixed or adaptive, on a semi-discrete system.
#pragma once

#include <string>
#include <vector>

#include "lib/support/statistics.h"
#include "lib/time/controller.h"
#include "lib/time/estimator.h"
#include "lib/time/memento.h"
#include "lib/time/timeline.h"

namespace paraflux {

/// A step that was solved, and the vectors of its polynomial.
struct SolvedStep {
  Step step;
  Array<double> start, stages;

  /// A nodal vector.
  std::vector<double> combine(const Combination& map) const;
};

/// Methods that are not const are collective. A failure leaves the last accepted state.
class Stepper {
 public:
  Stepper(System& system, const dsl::Schedule& schedule, const TimeSettings& settings,
          Statistics& statistics, StepperHooks hooks);

  void start(double t, const std::vector<double>& u);
  /// Goes on from a state that does not follow from the last step.
  void jump(double t, const std::vector<double>& u);
  /// Takes one step, which ends at `limit` exactly or before it.
  void step(double limit);
  bool steady();

  double time() const { return t_; }
  const std::vector<double>& solution() const { return u_; }
  /// The state before the last step, whose start may differ in the Dirichlet values.
  const std::vector<double>& previous_solution() const { return previous_u_; }
  /// Its tableau is null before the first step.
  const SolvedStep& last() const { return last_; }
  const Tableau& tableau() const { return method_; }

  Memento save() const;
  void restore(const Memento& memento);

 private:
  void depart();
  void set_step(SolvedStep& trial, double t, double end, double latest_data) const;
  void plan_fixed(double limit);
  void plan_adaptive(double limit);
  double first_step(double limit);
  void impose(SolvedStep& trial);
  void guess(const SolvedStep* from, SolvedStep& trial);
  Convergence solve(SolvedStep& trial, Effort effort);
  void fixed_step(double limit);
  bool solve_by_continuation();
  void adaptive_step(double limit);
  double estimate();
  double estimate_by_halving();
  int error_exponent() const;
  bool commit();
  void check_progress(const std::string& cause);
  [[noreturn]] void fail_unsteady() const;
  void log_attempt(const char* outcome, double error, const Convergence& newton) const;

  System& system_;
  const dsl::Schedule& schedule_;
  const TimeSettings settings_;
  Statistics& statistics_;
  StepperHooks hooks_;
  const Tableau method_;
  ErrorNorm norm_;
  Estimator estimator_;
  Controller controller_;

  double t_ = 0, origin_ = 0, end_ = 0;  // end_: of the trial
  std::vector<double> u_, previous_u_;
  SolvedStep last_, trial_;
  Departure departure_{};
  bool continuous_ = false;   // the next step continues the last one's polynomial
  Array<double> time_term_;   // of the trial
  Array<double> start_term_;  // T at the current time
  enum class Origin { none, last_step, evaluated } start_term_origin_ = Origin::none;
  double peak_ = 0;        // the largest |u| so far
  double next_probe_ = 0;  // the time before which steady() does not look again
  double next_audit_ = 0;  // the elapsed time at which it asks whether there is a steady state
  struct {
    double t = 0;
    int failures = 0;
  } progress_;
};

}  // namespace paraflux
