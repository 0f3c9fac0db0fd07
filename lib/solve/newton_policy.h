// The decisions of one Newton solve: which Jacobian, how accurate a correction, and when to stop.
// Sizes are in the norm in which 1 is time.rtol.
#pragma once

#include <optional>

#include "lib/time/convergence.h"

namespace paraflux {

enum class JacobianQuality {
  any,      // an old one will do, if the problem trusts it
  current,  // at this iterate, but it may be approximate
  exact,
};

struct NewtonGoal {
  double tolerance = 0;  // for the remaining error
  double round_off = 0;  // a correction of this size is noise
  Effort effort = Effort::brief;
  bool must_balance = false;  // the last iterate's residual is evaluated, to see that it is
  bool nonlinear_in_gradient = false;  // then an old Jacobian soon stalls

  bool has_inner_kinks = false;  // between the nodes, where only the line search finds them
  double nonlinearity = 0;       // the least first rate to expect, over the first correction
  bool may_trust_rate = false;   // one iteration may do, on the rate of earlier solves
};

struct NewtonCorrection {
  double size = 0;    // NaN if the linear solve failed
  double error = 0;   // what the linear solve left; 0 if it was direct
  double length = 1;  // the most of it that can be trusted
  double slope = 0;   // its product with F, or 0 if the equations are not monotone
  double missed = 0;  // the further change that is due where it meets a kink of a law
  bool meets_kink = false;
  bool has_cheap_jacobian = false;
};

struct NewtonResidual {
  double norm = 0;   // not finite if F is not
  double slope = 0;  // the product of F with the last correction
  /// False if a conserved quantity is out of balance by more than the tolerance.
  bool balanced = true;
};

/// What earlier solves have shown.
struct NewtonExperience {
  double first_rate = 1;            // the ratio of the first two corrections,
  double first_size = 1;            // and the first of them
  bool needs_full_rule = false;     // a Jacobian with fewer quadrature points was too slow
  bool has_cheap_jacobian = false;  // as in the last correction
  int slow_shared_solves = 0;       // in a row
};

/// It begins with the cheap iteration, and pays for better Jacobians as that falters.
class NewtonPolicy {
 public:
  enum class Verdict { go_on, converged, failed };

  /// Of those that meet no kink.
  static int most_iterations(Effort effort);

  void begin(const NewtonGoal& goal);
  void started(const NewtonResidual& residual);

  /// The Jacobian to ask for before the next correction, if any.
  std::optional<JacobianQuality> wanted_jacobian() const { return wanted_; }
  double relative_accuracy() const;
  double absolute_accuracy() const;

  /// Judges the correction just computed, as though it were taken in full.
  void corrected(const NewtonCorrection& correction);
  double first_length() const { return last_.length; }
  /// The length to try after `length` gave this residual, or none to keep it.
  std::optional<double> shorter_step(double length, const NewtonResidual& residual, int trials);

  Verdict verdict() const { return verdict_; }
  /// Whether the next residual ends the solve if it is balanced.
  bool awaits_balance() const { return done_if_balanced_; }
  int iterations() const { return iterations_; }
  Convergence outcome() const;
  /// Whether a long solve ended at a slow rate, for which no kink was to blame.
  bool ended_slowly() const;

  NewtonExperience past;

 private:
  double expected_rate() const;
  double remaining_error(const NewtonCorrection& correction, double rate) const;
  int patience() const;
  bool is_exhausted() const;
  bool needs_new_jacobian(double remaining) const;
  void renew_jacobian();

  NewtonGoal goal_{};
  Verdict verdict_ = Verdict::go_on;
  std::optional<JacobianQuality> wanted_;
  int iterations_ = 0;
  int smooth_iterations_ = 0;  // those that met no kink
  int growths_ = 0, slow_renewals_ = 0;
  NewtonCorrection last_;
  double residual_norm_ = 0;  // at the current iterate
  bool done_if_balanced_ = false;
  bool damped_ = false;  // the last correction was not taken in full
  struct {
    double low = 0, high = 0;
  } bracket_;  // lengths that fell short, and that overshot; 0 for none
  double first_size_ = 0;
  double rate_ = 1;  // the last ratio of corrections
};

}  // namespace paraflux
