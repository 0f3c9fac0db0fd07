#include "lib/time/forecast.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

/// The largest share at the end for a mode that decays, from the Pade approximant.
constexpr double damped_end_share = 0.2;
/// And for one that oscillates, or has a kink.
constexpr double largest_end_share = 1;
/// The ratio of successive derivatives rises with their order, as those of a Gaussian do.
constexpr double frequency_margin = 1.25;
/// An error has many modes, so it decays as a power of time, and not exponentially.
constexpr double decay_power = 1;
/// The least number of steps that a run is expected to take.
constexpr double few_steps = 10;
/// Beyond this, the errors of many steps cancel as much as they add up.
constexpr double largest_weight = 16;

/// Ratio of the leading terms of the two errors for u' = z u / tau.
double asymptotic_share(const ErrorTraits& traits, double z) {
  const int s = traits.stages;
  double share = 2 / (traits.first_node * (s + 1));  // 2 s! z^(s - 1) / (c_1 (2s)!)
  for (int k = s + 2; k <= 2 * s; ++k) share *= z / k;
  return share;
}

double decay_rate(const ErrorTraits& traits) { return std::max(traits.decay_rate, 0.0); }

double time_to_read(double tau, const Horizon& horizon) {
  return std::max(horizon.next_read - tau, 0.0);
}

}  // namespace

double end_share(const ErrorTraits& traits, double tau) {
  return std::max(std::min(largest_end_share,
                           asymptotic_share(traits, frequency_margin * traits.frequency * tau)),
                  std::min(damped_end_share, asymptotic_share(traits, decay_rate(traits) * tau)));
}

double surviving_share(const ErrorTraits& traits, double tau, const Horizon& horizon) {
  return std::pow(1 + decay_rate(traits) * time_to_read(tau, horizon), -decay_power);
}

/// While steps grow, the run's length overstates their number. The shares 1 / (2 n + 10) sum to
/// only a logarithm.
double sharing_steps(double tau, const Horizon& horizon) {
  return std::clamp(horizon.run / tau, 1.0, 2 * horizon.steps + few_steps);
}

double error_weight(const ErrorTraits& traits, double tau, const Horizon& horizon) {
  if (traits.stages == 0) return 1;
  const double steps = sharing_steps(tau, horizon);
  const double late_rate =
      decay_rate(traits) / (1 + decay_rate(traits) * time_to_read(tau, horizon));
  const double overlapping = 1 + (steps - 1) / (1 + steps * tau * late_rate);
  const double total =
      std::max(surviving_share(traits, tau, horizon) * overlapping, traits.lasting_share * steps);
  return std::min(end_share(traits, tau) * total, largest_weight);
}

}  // namespace paraflux
