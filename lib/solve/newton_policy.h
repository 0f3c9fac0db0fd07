// The decisions of one Newton solve: which Jacobian, how accurate a correction, and when to stop.
#pragma once

#include "lib/solve/newton.h"

namespace paraflux {

/// It begins with the cheap iteration, and pays for better Jacobians as that falters.
class NewtonPolicy {
 public:
  using Jacobian = NonlinearProblem::Jacobian;
  using Correction = NonlinearProblem::Correction;
  using Residual = NonlinearProblem::Residual;
  enum class Verdict { go_on, converged, failed };

  void begin(const Newton::Goal& goal);
  void started(const Residual& residual);

  /// The Jacobian to ask for before the next correction, if any.
  std::optional<Jacobian> wanted_jacobian() const { return wanted_; }
  double relative_accuracy() const;
  double absolute_accuracy() const;

  /// Judges the correction just computed, as though it were taken in full.
  void corrected(const Correction& correction);
  double first_length() const { return last_.length; }
  /// The length to try after `length` gave this residual, or none to keep it.
  std::optional<double> shorter_step(double length, const Residual& residual, int trials);

  Verdict verdict() const { return verdict_; }
  Convergence outcome() const;

  Newton::Experience past;

 private:
  void fail() { verdict_ = Verdict::failed; }
  double expected_rate() const;
  bool needs_new_jacobian(double remaining, bool was_slow) const;
  void renew_jacobian();

  Newton::Goal goal_{};
  Verdict verdict_ = Verdict::go_on;
  std::optional<Jacobian> wanted_;
  int iterations_ = 0, growths_ = 0;
  Correction last_;
  double residual_norm_ = 0;  // at the current iterate
  bool done_if_balanced_ = false;
  bool damped_ = false;  // the last correction was not taken in full
  double rate_ = 1;      // the last ratio of corrections
};

}  // namespace paraflux
