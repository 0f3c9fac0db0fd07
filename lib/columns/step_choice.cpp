#include "lib/columns/step_choice.h"

#include <algorithm>
#include <cmath>

namespace paraflux::columns {
namespace {

constexpr double aimed_error = 0.5;
/// Bounds on the next size, over the last.
constexpr double most_growth = 4, least_shrinking = 0.7, most_shrinking = 0.1;
constexpr double newton_shrinking = 0.25;
/// As in the general stepper.
constexpr double least_share_of_peak = 1e-6;

/// Each failure of Newton's method counts 1 as trouble, each inaccurate step less, and each
/// accepted one takes some away. A first step that is 1000 times too long stays within the bound.
constexpr double most_trouble = 6, trouble_of_rejection = 0.4, relief_of_step = 0.25;
/// A hand-over costs about as much as a general step, so one in so many advances is cheap.
constexpr double longest_rest = 16;

double size_factor(double error, int order) { return std::pow(aimed_error / error, 1.0 / order); }

}  // namespace

void StepChoice::disturb() {
  if (opening_ > 0) step_ = std::min(step_, opening_);
  is_opening_ = true;
}

void StepChoice::accept(double tau, double error, int order, double size) {
  // A step that was cut short to land on a time does not speak against a longer one.
  step_ = std::min(tau * size_factor(error, order), std::max(most_growth * tau, step_));
  if (is_opening_) opening_ = step_;
  is_opening_ = false;
  size_ = size;
  peak_ = std::max(peak_, size);
  trouble_ = std::max(trouble_ - relief_of_step, 0.0);
}

void StepChoice::reject(double tau, double error, int order) {
  step_ = tau * std::clamp(size_factor(error, order), most_shrinking, least_shrinking);
  trouble_ += trouble_of_rejection;
}

void StepChoice::fail_to_solve(double tau) {
  step_ = newton_shrinking * tau;
  trouble_ += 1;
}

double StepChoice::least_size() const { return least_share_of_peak * peak_; }

/// An error decays no faster than a state that decays as a whole, so those of all steps add up. The
/// estimate is about their sum while the state falls by exp(2 s), and half of that is allowed for.
double StepChoice::error_weight(int stages) const {
  if (2 * size_ >= peak_) return 1;
  return std::max(1.0, std::log(peak_ / std::max(size_, least_size())) / stages);
}

bool StepChoice::struggles() const { return trouble_ > most_trouble; }

void StepChoice::give_up() {
  rests_ = last_rest_ = std::clamp(2 * last_rest_, 1.0, longest_rest);
  step_ = opening_ = 0;
}

void StepChoice::end_advance() {
  if (!is_resting()) last_rest_ = 0;
  rests_ = std::max(rests_ - 1, 0.0);
  trouble_ = 0;
}

std::vector<double> StepChoice::save() const {
  return {step_, opening_, is_opening_ ? 1.0 : 0.0, peak_, trouble_, rests_, last_rest_, size_};
}

void StepChoice::restore(const std::vector<double>& numbers) {
  const auto is_size = [](double value) { return std::isfinite(value) && value >= 0; };
  if (numbers.size() != save().size() || !std::all_of(numbers.begin(), numbers.end(), is_size))
    return;
  step_ = numbers[0];
  opening_ = numbers[1];
  is_opening_ = numbers[2] != 0;
  peak_ = numbers[3];
  trouble_ = numbers[4];
  rests_ = std::min(numbers[5], longest_rest);
  last_rest_ = numbers[6];
  size_ = numbers[7];
}

}  // namespace paraflux::columns
