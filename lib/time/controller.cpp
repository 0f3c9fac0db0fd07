#include "lib/time/controller.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

constexpr double aimed_error = 0.35, smallest_error = 1e-10;

/// The factor that would bring the error to a safe fraction of the tolerance.
double ideal_factor(double error, int exponent) {
  return std::pow(aimed_error / std::max(error, smallest_error), 1.0 / exponent);
}

}  // namespace

void Controller::accepted(double tau, double error, int exponent, const Convergence& newton) {
  if (tau < 1e-3 * proposal) return;  // a sliver up to a stop says nothing
  error = std::max(error, smallest_error);
  double factor = ideal_factor(error, exponent);
  const bool cut_short = tau < 0.5 * proposal;  // to land somewhere: its error says little
  if (last_tau_ > 0 && !cut_short) {
    const double trend = tau / last_tau_ * std::pow(last_error_ / error, 1.0 / exponent);
    factor *= std::clamp(trend, 0.5, 1.0);
  }
  // A small error says little about a much longer step, which may meet a new feature.
  if (factor > 1) factor = std::pow(factor, 0.65);
  // A longer leap would spoil the first guess, unless the solution hardly moves.
  const double growth = error > 1e-4 ? 2.5 : 8;
  const double most = rejections_ > 0 || newton.struggled ? 1 : growth;
  const double next = tau * std::clamp(factor, 0.2, most);
  proposal =
      cut_short && factor > 1 ? std::max(next, std::min(proposal, tau * factor * factor)) : next;
  if (ceiling_ > 0) {
    if (!newton.struggled) ceiling_ *= 1.25;
    proposal = std::min(proposal, ceiling_);
  }
  if (ceiling_ > 100 * proposal) ceiling_ = 0;
  last_tau_ = cut_short ? 0 : tau;
  last_error_ = error;
  rejections_ = 0;
}

void Controller::rejected(double tau, double error, int exponent) {
  // A repeated rejection means that the error does not fall at its proper order.
  const int order = rejections_ == 0 && last_tau_ > 0 ? exponent : std::min(exponent, 2);
  proposal =
      tau * (std::isfinite(error) ? std::clamp(ideal_factor(error, order), 0.05, 0.85) : 0.1);
  ++rejections_;
}

void Controller::newton_failed(double tau) {
  proposal = tau * (rejections_ < 2 ? 0.35 : 0.1);
  ceiling_ = last_tau_ > 0 ? 0.5 * tau : 0;
  ++rejections_;
}

std::vector<double> Controller::save() const {
  return {proposal, last_tau_, last_error_, ceiling_};
}

void Controller::restore(const std::vector<double>& numbers) {
  *this = {};
  const auto is_size = [](double value) { return std::isfinite(value) && value >= 0; };
  if (numbers.size() < 4 || !std::all_of(numbers.begin(), numbers.end(), is_size)) return;
  proposal = numbers[0];
  last_tau_ = numbers[1];
  last_error_ = numbers[2];
  ceiling_ = numbers[3];
}

int stages_for(double rtol) { return rtol > 5e-10 ? 4 : 8; }

}  // namespace paraflux
