#include "lib/solve/newton_policy.h"

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "lib/support/tune.h"

namespace paraflux {

void NewtonPolicy::begin(const Newton::Goal& goal) {
  goal_ = goal;
  verdict_ = Verdict::go_on;
  wanted_ = goal.effort == Effort::persistent ? Jacobian::exact : Jacobian::any;
  iterations_ = growths_ = 0;
  damped_ = false;
  first_rate_ = std::min(1.0, 1.5 * std::max(first_rate_, 1e-7));  // trusted less as it ages
}

void NewtonPolicy::started(const Residual& residual) {
  residual_norm_ = residual.norm;
  if (!std::isfinite(residual.norm)) fail();
}

double NewtonPolicy::expected_rate() const { return iterations_ < 2 ? first_rate_ : rate_; }

/// Solving more accurately than Newton converges would be wasted.
double NewtonPolicy::relative_accuracy() const {
  return std::clamp(TUNE("ETA", 0.5) * expected_rate(), 1e-4, TUNE("ETAMAX", 0.1));
}

double NewtonPolicy::absolute_accuracy() const { return TUNE("ABS", 0.7) * goal_.tolerance; }

void NewtonPolicy::renew_jacobian() {
  const bool in_trouble = goal_.effort == Effort::persistent || iterations_ >= TUNE("EXACT", 8);
  wanted_ = in_trouble ? Jacobian::exact : Jacobian::current;
}

void NewtonPolicy::corrected(const Correction& correction) {
  const double size = correction.size;
  const bool measured = iterations_ > 0 && !damped_;
  if (iterations_ > 0) rate_ = size / last_.size;
  if (iterations_ == 1 && last_.size > goal_.round_off) {
    first_rate_ = damped_ ? 1 : rate_;
    first_size_ = last_.size;
    known_rate_ = true;
  }
  double rate = 1;
  if (measured) rate = rate_;
  if (iterations_ == 0 && goal_.may_trust_rate) rate = first_rate_ * std::max(1.0, size / first_size_);
  const double remaining = size * (rate < 0.9 ? rate / (1 - rate) : 10) + correction.error;
  if (TUNE("TRACE", 0)) std::fprintf(stderr, "    newton %d size %.3g rate %.3g lin %.3g remaining %.3g jac %d\n", iterations_, size, rate, correction.error, remaining, wanted_ ? int(*wanted_) : -1);
  const bool was_exact = wanted_ == Jacobian::exact;
  ++iterations_;
  last_ = correction;
  damped_ = false;
  wanted_.reset();

  // With the true Jacobian, corrections that stay well inside the tolerance but do not shrink are
  // the noise of the user's own formulas.
  const bool noise = measured && was_exact && rate > 0.5 && size < 0.3;
  if (!std::isfinite(size)) return fail();
  damped_ = correction.length < 1;
  const bool done = !damped_ && (remaining <= goal_.tolerance || size <= goal_.round_off || noise);
  done_if_balanced_ = done && goal_.must_balance;
  if (done && !goal_.must_balance) {
    verdict_ = Verdict::converged;
    return;
  }
  if (measured && rate > 1 && size > 1) ++growths_;
  const bool brief = goal_.effort == Effort::brief;
  if (iterations_ >= (brief ? TUNE("MAXIT", 15) : 80) || growths_ > (brief ? 2 : 15)) return fail();
  // The next correction will do if it gains as much as this one did. Otherwise renew.
  const double expected = expected_rate();
  const bool nearly_there = remaining * expected <= goal_.tolerance && expected < TUNE("NEAR", 0.3);
  if (!brief || (expected > TUNE("SLOW", 0.1) && !nearly_there && (iterations_ > 1 || known_rate_))) renew_jacobian();
}

/// The product of the correction with F grows along the line, as the stage equations are monotone,
/// and vanishes at the best length. Unlike a norm of F, it needs no scaling.
std::optional<double> NewtonPolicy::shorter_step(double length, const Residual& residual, int trials) {
  const double start = last_.slope, slope = residual.slope;
  const bool finite = std::isfinite(residual.norm) && std::isfinite(slope);
  if (finite && done_if_balanced_ && trials == 1 && residual.balanced) {
    verdict_ = Verdict::converged;
    return std::nullopt;
  }
  const bool overshoots = start < 0 && slope > TUNE("OVER", 3) * -start;
  // Around a cusp the iterates may circle for ever, unless F has to fall.
  const bool circles = iterations_ > TUNE("CIRCLE", 6) && residual.norm > residual_norm_ && trials <= TUNE("CTRIAL", 5);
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
  if (TUNE("TRACE", 0)) std::fprintf(stderr, "      length %.3g slope %.3g F %.3g\n", length, slope / -start, residual.norm / residual_norm_);
  return length * (finite && overshoots ? std::clamp(start / (start - slope), 0.2, 0.8) : 0.4);
}

Convergence NewtonPolicy::outcome() const {
  return {verdict_ == Verdict::converged, iterations_, iterations_ > TUNE("HARD", 8)};
}

}  // namespace paraflux
