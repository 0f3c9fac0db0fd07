#include "lib/solve/newton_policy.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

// Ratios of successive corrections.
constexpr double fast_rate = 0.02, slow_rate = 0.15;
// Iterations.
constexpr int struggling = 8, troubled = 10, most_if_brief = 15, most_if_persistent = 80;

}  // namespace

void NewtonPolicy::begin(const Newton::Goal& goal) {
  goal_ = goal;
  verdict_ = Verdict::go_on;
  wanted_ = goal.effort == Effort::persistent ? Jacobian::exact : Jacobian::any;
  iterations_ = growths_ = 0;
  past.wariness = std::max(0, past.wariness - 1);
  damped_ = false;
  past.first_rate =
      std::min(1.0, 1.5 * std::max(past.first_rate, 1e-7));  // trusted less as it ages
}

void NewtonPolicy::started(const Residual& residual) {
  residual_norm_ = residual.norm;
  if (!std::isfinite(residual.norm)) fail();
}

double NewtonPolicy::expected_rate() const { return iterations_ < 2 ? past.first_rate : rate_; }

/// Solving more accurately than Newton converges would be wasted.
double NewtonPolicy::relative_accuracy() const {
  return std::clamp(0.5 * expected_rate(), 1e-3, 0.07);
}

double NewtonPolicy::absolute_accuracy() const { return 0.7 * goal_.tolerance; }

void NewtonPolicy::renew_jacobian() {
  const bool in_trouble = goal_.effort == Effort::persistent || iterations_ >= troubled;
  wanted_ = in_trouble ? Jacobian::exact : Jacobian::current;
}

void NewtonPolicy::corrected(const Correction& correction) {
  const double size = correction.size;
  const bool measured = iterations_ > 0 && !damped_;
  const double previous_rate = iterations_ > 1 ? rate_ : 0;
  if (iterations_ > 0) rate_ = size / last_.size;
  if (iterations_ == 1 && last_.size > goal_.round_off) {
    past.first_rate = damped_ ? 1 : rate_;
    past.first_size = last_.size;
  }
  double rate = 1;
  if (measured) rate = rate_;
  if (iterations_ == 0 && goal_.may_trust_rate)
    rate = past.first_rate * std::max(1.0, size / past.first_size);
  // With new Jacobians and exact solves, a rate that has just fallen will go on falling.
  const bool superlinear =
      measured && wanted_ && correction.error == 0 && rate < 0.6 * previous_rate;
  const double next_rate = superlinear && rate < 0.3 ? std::pow(rate, 1.5) : rate;
  const double remaining =
      size * (next_rate < 0.9 ? next_rate / (1 - next_rate) : 10) + correction.error;
  const bool renewed = wanted_.has_value(), was_exact = wanted_ == Jacobian::exact;
  ++iterations_;
  last_ = correction;
  damped_ = false;
  wanted_.reset();

  // With the true Jacobian, corrections that stay well inside the tolerance but do not shrink are
  // the noise of the user's own formulas.
  const bool noise = measured && was_exact && rate > 0.95 && size < 0.3;
  if (!std::isfinite(size)) return fail();
  damped_ = correction.length < 1;
  // What a fast iteration leaves is mostly the cycle's error, which is rough and soon decays.
  const bool rough = goal_.may_leave_rough_error && measured && rate < 0.1 && correction.error > 0;
  const bool done = !damped_ && (remaining <= (rough ? 10 : 1) * goal_.tolerance ||
                                 size <= goal_.round_off || noise);
  done_if_balanced_ = done && goal_.must_balance;
  if (done && !goal_.must_balance) {
    verdict_ = Verdict::converged;
    return;
  }
  if (measured && rate > 1 && size > 1) ++growths_;
  const bool brief = goal_.effort == Effort::brief;
  if (iterations_ >= (brief ? most_if_brief : most_if_persistent) || growths_ > (brief ? 2 : 15))
    return fail();
  const bool was_slow = measured && rate > slow_rate;
  if (was_slow && !renewed) past.wariness = 4;
  if (!brief || needs_new_jacobian(remaining, was_slow)) renew_jacobian();
}

/// An old Jacobian often gains a digit or two and then stalls. Where that was seen lately, it is
/// renewed at once, unless the next correction will end the solve anyway.
bool NewtonPolicy::needs_new_jacobian(double remaining, bool was_slow) const {
  const double expected = expected_rate();
  const bool nearly_there = remaining * expected <= goal_.tolerance &&
                            expected < (goal_.stalls_easily && last_.error > 0 ? 0.05 : 0.3);
  const bool slow =
      past.wariness > 0 || (goal_.stalls_easily && past.first_rate > fast_rate) || was_slow;
  // Beside a direct solver's factorisation, an iteration is cheap.
  if (goal_.stalls_easily && last_.error == 0 && iterations_ > 1 && rate_ < 0.3) return false;
  return slow && !nearly_there;
}

/// The product of the correction with F grows along the line, as the stage equations are monotone,
/// and vanishes at the best length. Unlike a norm of F, it needs no scaling.
std::optional<double> NewtonPolicy::shorter_step(double length, const Residual& residual,
                                                 int trials) {
  const double start = last_.slope, slope = residual.slope;
  const bool finite = std::isfinite(residual.norm) && std::isfinite(slope);
  if (finite && done_if_balanced_ && trials == 1 && residual.balanced) {
    verdict_ = Verdict::converged;
    return std::nullopt;
  }
  const bool overshoots = start < 0 && slope > 3 * -start;
  // Around a cusp the iterates may circle for ever, unless F has to fall.
  const bool circles =
      iterations_ > (goal_.stalls_easily ? 12 : 6) && residual.norm > residual_norm_ && trials <= 5;
  if (finite && ((!overshoots && !circles) || trials >= 12)) {
    residual_norm_ = residual.norm;
    if (done_if_balanced_ || damped_) renew_jacobian();
    return std::nullopt;
  }
  if (trials >= (goal_.effort == Effort::brief ? 12 : 30)) {
    fail();
    return std::nullopt;
  }
  damped_ = true;
  return length * (finite && overshoots ? std::clamp(start / (start - slope), 0.2, 0.8) : 0.4);
}

Convergence NewtonPolicy::outcome() const {
  return {verdict_ == Verdict::converged, iterations_, iterations_ > struggling};
}

}  // namespace paraflux
