#include "lib/solve/newton_policy.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

/// A rate is the ratio of successive corrections. That of earlier solves counts as this much worse
/// with each solve, so that it is measured again now and then.
constexpr double rate_ageing = 1.5, best_rate = 1e-7;
/// Above this rate, the sum of the corrections to come is no longer extrapolated.
constexpr double worst_rate = 0.9;
/// Above these rates a new Jacobian pays. It pays sooner where the flux is nonlinear in the
/// gradient, unless it needs a factorisation, and where it is cheap.
constexpr double slow_rate = 0.15;
constexpr double slow_rate_in_gradient = 0.02;

/// Below this rate, the next correction can be foretold.
constexpr double dependable_rate = 0.3;
/// With the exact Jacobian, corrections that stay this far inside the tolerance but do not shrink
/// are the round-off of the user's own formulas.
constexpr double stagnant_rate = 0.95, negligible_size = 0.3;
/// That of linear equations is exact if its solve leaves less than this part of the correction.
constexpr double exact_solve = 0.01;

/// The linear solve's error: a part of what Newton itself is expected to leave, within bounds, or
/// else a part of the tolerance.
constexpr double linear_share = 0.5, linear_share_of_tolerance = 0.7;
constexpr double finest_linear_accuracy = 1e-3;
constexpr double coarsest_linear_accuracy = 0.07;
/// Where a Jacobian is cheap, another iteration costs about as much as another cycle.
constexpr double coarsest_cheap_accuracy = 0.2;
/// In iterations that met no kink. A front passes only about one node an iteration, which shorter
/// steps would not save, so all iterations together may be several times as many.
constexpr int struggling = 8, troubled = 10, most_if_brief = 15, most_if_persistent = 80;
constexpr int allowance_for_kinks = 3;
/// Corrections that grew, before the iteration counts as divergent.
constexpr int most_growths_if_brief = 2, most_growths_if_persistent = 15;

/// Or one that is this many times the first.
constexpr double runaway = 30;
/// New Jacobians that bring no dependable rate, before their quadrature is blamed.
constexpr int slow_renewals_for_full_rule = 2;

/// Near the root a good Jacobian beats this rate, once so many iterations have passed.
constexpr double slow_last_rate = 0.4;
constexpr int slow_iterations = 4;
/// A step overshoots if the slope at its end is this many times as steep as at its start. The
/// second holds where the search has to find kinks.
constexpr double overshoot = 3, overshoot_at_kinks = 0.5;
/// Bounds on the secant's shortening of a step, and the shortening where there is no secant.
constexpr double shortest_cut = 0.2, longest_cut = 0.8, blind_cut = 0.4;
/// A shortened step falls short if it leaves this part of the slope. It has then stopped before a
/// kink between the nodes, which the next Jacobian would miss again.
constexpr double undershoot = 0.5;
/// Around a cusp the iterates may cycle, so after this many F has to fall.
constexpr int unguarded_iterations = 6, trials_to_fall = 5;
constexpr int most_trials = 12, most_trials_if_persistent = 30;

}  // namespace

int NewtonPolicy::most_iterations(Effort effort) {
  return effort == Effort::brief ? most_if_brief : most_if_persistent;
}

void NewtonPolicy::begin(const NewtonGoal& goal) {
  goal_ = goal;
  verdict_ = Verdict::go_on;
  wanted_ = goal.effort == Effort::persistent ? JacobianQuality::exact : JacobianQuality::any;
  iterations_ = smooth_iterations_ = growths_ = slow_renewals_ = 0;
  damped_ = done_if_balanced_ = false;
  last_ = {};
  past.first_rate = std::min(1.0, rate_ageing * std::max(past.first_rate, best_rate));
}

void NewtonPolicy::started(const NewtonResidual& residual) {
  residual_norm_ = residual.norm;
  if (!std::isfinite(residual.norm)) verdict_ = Verdict::failed;
}

double NewtonPolicy::expected_rate() const { return iterations_ < 2 ? past.first_rate : rate_; }

double NewtonPolicy::relative_accuracy() const {
  return std::clamp(linear_share * expected_rate(), finest_linear_accuracy,
                    past.has_cheap_jacobian ? coarsest_cheap_accuracy : coarsest_linear_accuracy);
}

double NewtonPolicy::absolute_accuracy() const {
  return linear_share_of_tolerance * goal_.tolerance;
}

void NewtonPolicy::renew_jacobian() {
  const bool in_trouble = goal_.effort == Effort::persistent || smooth_iterations_ >= troubled;
  wanted_ = in_trouble ? JacobianQuality::exact : JacobianQuality::current;
}

double NewtonPolicy::remaining_error(const NewtonCorrection& correction, double rate) const {
  if (iterations_ == 0 && goal_.may_trust_rate) {
    rate = past.first_rate * std::max(1.0, correction.size / past.first_size);
    rate = std::max(rate, goal_.nonlinearity * correction.size);
  }
  rate = std::min(rate, worst_rate);
  return correction.size * rate / (1 - rate) + correction.error + correction.missed;
}

/// A tempered Jacobian may raise F and the corrections for twice as long on its way to the root.
int NewtonPolicy::patience() const { return goal_.nonlinear_in_gradient ? 2 : 1; }

bool NewtonPolicy::is_exhausted() const {
  const bool brief = goal_.effort == Effort::brief;
  const int most = most_iterations(goal_.effort);
  return smooth_iterations_ >= most ||
         (iterations_ >= most && iterations_ >= allowance_for_kinks * most_if_brief) ||
         growths_ > (brief ? most_growths_if_brief * patience() : most_growths_if_persistent);
}

void NewtonPolicy::corrected(const NewtonCorrection& correction) {
  const double size = correction.size;
  const bool measured = iterations_ > 0 && !damped_;
  if (iterations_ > 0) rate_ = size > 0 ? size / last_.size : 0;
  if (iterations_ == 1 && last_.size > goal_.round_off) {
    past.first_rate = measured ? rate_ : 1;
    past.first_size = last_.size;
  }
  slow_renewals_ += iterations_ > 1 && wanted_ && rate_ > dependable_rate ? 1 : 0;
  if (slow_renewals_ >= slow_renewals_for_full_rule) past.needs_full_rule = true;
  const double remaining = remaining_error(correction, measured ? rate_ : 1);
  const bool is_exact = wanted_ == JacobianQuality::exact ||
                        (goal_.nonlinearity == 0 && correction.error < exact_solve * size);
  const bool stagnant =
      measured && is_exact && rate_ > stagnant_rate && size + correction.missed < negligible_size;
  const bool meets_kink = correction.meets_kink, met_kink = last_.meets_kink;
  if (iterations_ == 0) first_size_ = std::max(size + correction.missed, 1.0);
  const bool runs_away =
      goal_.effort == Effort::brief &&
      (size > runaway * first_size_ || correction.missed > runaway * runaway * first_size_);
  ++iterations_;
  smooth_iterations_ += meets_kink || (goal_.has_inner_kinks && damped_) ? 0 : 1;
  growths_ += measured && !met_kink && rate_ > 1 && size > 1 ? 1 : 0;
  last_ = correction;
  past.has_cheap_jacobian = correction.has_cheap_jacobian;
  damped_ = correction.length < 1;
  wanted_.reset();

  const bool done = !damped_ && (remaining <= goal_.tolerance || stagnant ||
                                 size + correction.missed <= goal_.round_off);
  done_if_balanced_ = done && goal_.must_balance;
  if (done && !goal_.must_balance) {
    verdict_ = Verdict::converged;
  } else if (!std::isfinite(size) || is_exhausted() || runs_away) {
    verdict_ = Verdict::failed;
  } else if (goal_.effort == Effort::persistent || meets_kink || needs_new_jacobian(remaining)) {
    renew_jacobian();
  }
}

/// Not if the next correction will end the solve anyway.
bool NewtonPolicy::needs_new_jacobian(double remaining) const {
  const double rate = expected_rate();
  if (past.has_cheap_jacobian) return rate > slow_rate_in_gradient;
  const bool is_sensitive = goal_.nonlinear_in_gradient && last_.error != 0;  // and not factored
  const double next_rate = is_sensitive ? std::max(rate, dependable_rate) : rate;
  if (rate < dependable_rate && remaining * next_rate <= goal_.tolerance) return false;
  return rate > (is_sensitive ? slow_rate_in_gradient : slow_rate);
}

/// The product of the correction with F grows along the line, as the stage equations are monotone,
/// and vanishes at the best length. Unlike a norm of F, it needs no scaling.
std::optional<double> NewtonPolicy::shorter_step(double length, const NewtonResidual& residual,
                                                 int trials) {
  const double start = last_.slope, slope = residual.slope;
  const bool finite = std::isfinite(residual.norm) && std::isfinite(slope);
  if (finite && done_if_balanced_ && trials == 1 && residual.balanced) {
    verdict_ = Verdict::converged;
    return std::nullopt;
  }
  const bool overshoots = !last_.meets_kink && start < 0 &&
                          slope > (goal_.has_inner_kinks ? overshoot_at_kinks : overshoot) * -start;
  if (trials == 1) bracket_ = {};
  const bool falls_short = finite && bracket_.high > 0 && slope < undershoot * start;
  if (falls_short && trials < most_trials) {
    bracket_.low = length;
    return 0.5 * (bracket_.low + bracket_.high);
  }
  const bool guarded =
      !goal_.has_inner_kinks && smooth_iterations_ > unguarded_iterations * patience();
  const bool rises = guarded && residual.norm > residual_norm_ && trials <= trials_to_fall;
  if (finite && ((!overshoots && !rises) || trials >= most_trials)) {
    residual_norm_ = residual.norm;
    if (done_if_balanced_ || damped_) renew_jacobian();
    return std::nullopt;
  }
  if (trials >= (goal_.effort == Effort::brief ? most_trials : most_trials_if_persistent)) {
    verdict_ = Verdict::failed;
    return std::nullopt;
  }
  damped_ = true;
  bracket_.high = finite && overshoots ? length : 0;
  if (bracket_.high > 0 && bracket_.low > 0) return 0.5 * (bracket_.low + bracket_.high);
  const double secant = std::clamp(start / (start - slope), shortest_cut, longest_cut);
  return length * (finite && overshoots ? secant : blind_cut);
}

bool NewtonPolicy::ended_slowly() const {
  return smooth_iterations_ > slow_iterations && !last_.meets_kink && rate_ > slow_last_rate;
}

Convergence NewtonPolicy::outcome() const {
  const bool tells =
      iterations_ > 2 && iterations_ == smooth_iterations_ && !goal_.nonlinear_in_gradient;
  const bool struggled =
      smooth_iterations_ > struggling || iterations_ > allowance_for_kinks * struggling;
  return {verdict_ == Verdict::converged,
          iterations_,
          struggled,
          false,
          iterations_ > smooth_iterations_,
          tells ? past.first_rate : 0};
}

}  // namespace paraflux
