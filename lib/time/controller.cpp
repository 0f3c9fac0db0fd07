#include "lib/time/controller.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

/// The error to aim at, and the most to expect of a step that is stretched.
constexpr double aimed_error = 0.4;
constexpr double stretched_error = 0.7;
constexpr double largest_stretch = 1.25;
/// Estimates below this are round-off, and have no trend.
constexpr double smallest_estimate = 1e-10;

/// A longer leap would spoil Newton's first guess, unless the solution hardly moves.
constexpr double usual_growth = 3;
constexpr double quiet_growth = 8, quiet_error = 1e-4;
/// Where only Newton limits the steps, and has needed no more than these iterations.
constexpr double free_growth = 100;
constexpr int easy_iterations = 3;
/// Bounds on the next size after a rejection. The lower holds for any proposal.
constexpr double least_shrinking = 0.85, most_shrinking = 0.02;
/// Bounds on the expected change of the error constant. A fall is trusted only in part, as a
/// rejection costs more than a step that is a little short.
constexpr double worst_trend = 4;
constexpr double best_trend = 0.1;
constexpr double trust_in_fall = 0.5;
/// A step that an end cut to less than this part of the proposal says little of a full one.
constexpr double telling_fraction = 0.5;
/// The order at a jump or a kink, which is the likely cause of a rejection that no trend foretold.
constexpr int reduced_exponent = 2;

/// After Newton fails the step shrinks by the first factor, and at the start or after repeated
/// failures by the second. Steps then stay under a ceiling, which rises with each easy solve until
/// it is far off.
constexpr double newton_shrinking = 0.35, repeated_newton_shrinking = 0.1;
constexpr double first_ceiling = 0.5, ceiling_growth = 1.4, distant_ceiling = 100;

/// Newton's first rate grows about as the square of the step. Beyond this one, a longer step costs
/// more iterations than it saves, and may fail. That alone shrinks a step by little.
constexpr double aimed_newton_rate = 0.3, least_rate_factor = 0.8;

constexpr int bisections = 9;  // find a size to about 1 %

}  // namespace

void Controller::begin(double tau) {
  *this = {};
  longest_ = tau;
}

double Controller::expected_estimate(double tau) const {
  return tau_ > 0 ? trend_ * estimate_ * std::pow(tau / tau_, exponent_) : 0;
}

double Controller::propose(const Weight& weight) const {
  const auto is_safe = [&](double tau) {
    return expected_estimate(tau) * weight(tau) <= aimed_error;
  };
  if (tau_ == 0 || is_safe(longest_)) return longest_;
  double safe = most_shrinking * std::min(tau_, longest_), unsafe = longest_;
  for (int i = 0; i < bisections; ++i) {
    const double middle = safe * std::sqrt(unsafe / safe);
    (is_safe(middle) ? safe : unsafe) = middle;
  }
  return safe;
}

bool Controller::allows(double tau, const Weight& weight) const {
  return rejections_ == 0 && tau <= largest_stretch * longest_ &&
         expected_estimate(tau) * weight(tau) <= stretched_error;
}

void Controller::expect(const Outcome& outcome) {
  tau_ = outcome.tau;
  estimate_ = std::max(outcome.estimate, smallest_estimate);
  exponent_ = outcome.exponent;
  trend_ = 1;
  has_trend_ = false;
}

void Controller::change_method() {
  if (tau_ > 0) longest_ = std::min(longest_, tau_);
  expect({});
}

bool Controller::accepted(const Outcome& outcome, double proposal, const Convergence& newton) {
  const bool was_rejected = rejections_ > 0;
  rejections_ = 0;
  if (outcome.tau < telling_fraction * proposal) return has_trend_ = false;
  double trend = 1;
  if (has_trend_ && estimate_ > smallest_estimate) {
    trend = outcome.estimate * trend_ / expected_estimate(outcome.tau);
    trend = std::clamp(trend < 1 ? std::pow(trend, trust_in_fall) : trend, best_trend, worst_trend);
  }
  expect(outcome);
  trend_ = trend;
  has_trend_ = true;

  double growth = outcome.error > quiet_error ? usual_growth : quiet_growth;
  if (outcome.is_free && newton.iterations <= easy_iterations) growth = free_growth;
  longest_ = outcome.tau * (was_rejected || newton.struggled ? 1 : growth);
  if (newton.first_rate > 0) {
    const double factor = std::sqrt(aimed_newton_rate / newton.first_rate);
    longest_ = std::min(longest_, outcome.tau * std::max(factor, least_rate_factor));
  }
  if (ceiling_ == 0) return true;
  if (!newton.struggled) ceiling_ *= ceiling_growth;
  longest_ = std::min(longest_, ceiling_);
  if (ceiling_ > distant_ceiling * longest_) ceiling_ = 0;
  return true;
}

void Controller::rejected(const Outcome& outcome) {
  const bool smooth = has_trend_;
  if (!std::isfinite(outcome.error)) return newton_failed(outcome.tau);
  expect(outcome);
  if (!smooth) exponent_ = std::min(outcome.exponent, reduced_exponent);
  longest_ = least_shrinking * outcome.tau;
  ++rejections_;
}

void Controller::newton_failed(double tau) {
  longest_ = tau * (rejections_ < 2 && tau_ > 0 ? newton_shrinking : repeated_newton_shrinking);
  ceiling_ = tau_ > 0 ? first_ceiling * tau : 0;
  ++rejections_;
}

std::vector<double> Controller::save() const {
  return {longest_, tau_, estimate_, ceiling_, exponent_, trend_, has_trend_ ? 1.0 : 0.0};
}

void Controller::restore(const std::vector<double>& numbers, int exponent) {
  *this = {};
  const auto is_size = [](double value) { return std::isfinite(value) && value >= 0; };
  if (numbers.size() < 4 || !std::all_of(numbers.begin(), numbers.end(), is_size)) return;
  longest_ = numbers[0];
  expect({numbers[1], numbers[2], 0, exponent});
  ceiling_ = numbers[3];
  if (numbers.size() < 7 || numbers[5] == 0) return;
  exponent_ = numbers[4];
  trend_ = numbers[5];
  has_trend_ = numbers[6] != 0;
}

}  // namespace paraflux
