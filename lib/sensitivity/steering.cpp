#include "lib/sensitivity/steering.h"

#include <algorithm>

namespace paraflux {
namespace {

/// For the relative error that a step adds to a tangent.
constexpr double wanted_error = 2e-5;
/// A tangent that is rougher than the solution by less than this has no need of its own.
constexpr double usual_roughness = 30;
/// A step's error is at most this part of the last term of its polynomial.
constexpr double error_of_tail = 0.2;
/// Without kinks, the first errors are those of a layer, and decay. So within this part of a run,
/// errors count in proportion to the time, but with at least the second weight.
constexpr double start_of_run = 0.1, least_weight = 0.02;
/// A step that misses the wanted error by this factor is taken again.
constexpr double retake_excess = 4;
/// A tangent jumps where a node melts or meets a bound, and no step resolves that. What then
/// reaches a report is within 1e-3 at this tolerance.
constexpr double tightest_tolerance = 9e-10;
/// In longer steps than this allows, kinks hide among the smooth part of the tails.
constexpr double loosest_tolerance_at_kinks = 3e-7;
/// The tolerance moves by this factor. It loosens after so many steps that would have allowed that.
constexpr double notch = 4;
constexpr int patience = 30;

/// The solution rests, or follows a polynomial, where its tail is this part of the tolerance.
constexpr double resting_tail = 0.01;
/// A tangent may then leave its chord by this fraction of its size,
constexpr double largest_bend = 0.04;
/// unless that takes steps below this part of the run.
constexpr double shortest_step = 1e-4;

}  // namespace

Steering::Steering(const Settings& settings, bool has_kinks)
    : time_(settings.time), has_kinks_(has_kinks) {
  const bool seeks_steady_state =
      time_.has_end && std::isinf(time_.end) && !time_.stop_when && settings.events.empty();
  is_active_ = !time_.step && !seeks_steady_state;
  while (is_active_ && has_kinks && largest_share_ * time_.rtol > loosest_tolerance_at_kinks)
    largest_share_ /= 2;
  restore({});
}

bool Steering::review_tolerance(const Evidence& evidence, double progress) {
  double& share = advice_.tolerance_share;
  const double tolerance = share * time_.rtol;
  const double error =
      evidence.tangent_tail * std::min(error_of_tail, tolerance / evidence.solution_tail);
  const double weight = has_kinks_ ? 1 : std::clamp(progress / start_of_run, least_weight, 1.0);
  const double excess = error * weight / std::max(wanted_error, usual_roughness * tolerance);
  calm_steps_ = notch * excess < 1 ? calm_steps_ + 1 : 0;
  if (calm_steps_ >= patience) {
    share = std::min(largest_share_, notch * share);
    calm_steps_ = 0;
  }
  if (!(excess > 1) || tolerance < notch * tightest_tolerance) return true;
  share /= notch;
  return excess < retake_excess;
}

bool Steering::review_length(const Evidence& evidence, double span, double tau) {
  double& longest = advice_.longest_step;
  const bool rests = evidence.solution_tail < resting_tail * advice_.tolerance_share * time_.rtol;
  if (rests && evidence.tangent_bend > largest_bend && tau > 2 * shortest_step * span) {
    longest = tau / 2;
    return false;
  }
  if (!rests || evidence.tangent_bend < largest_bend / 4) longest *= 2;
  return true;
}

bool Steering::review(const Evidence& evidence, double t, double tau) {
  const double span = (std::isfinite(time_.end) ? time_.end : t) - time_.start;
  const double progress = (t - time_.start) / span;
  return review_length(evidence, span, tau) && review_tolerance(evidence, progress);
}

std::vector<double> Steering::save() const {
  return {-std::log2(advice_.tolerance_share), 1 / advice_.longest_step, double(calm_steps_)};
}

void Steering::restore(const std::vector<double>& numbers) {
  advice_ = {largest_share_};
  calm_steps_ = 0;
  if (numbers.size() != 3) return;
  const double share = std::exp2(-std::round(numbers[0]));
  if (share < largest_share_ && share * time_.rtol >= tightest_tolerance)
    advice_.tolerance_share = share;
  if (std::isnormal(numbers[1]) && numbers[1] > 0) advice_.longest_step = 1 / numbers[1];
  if (numbers[2] > 0 && numbers[2] < patience) calm_steps_ = static_cast<int>(numbers[2]);
}

}  // namespace paraflux
