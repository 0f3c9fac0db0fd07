#include "lib/time/forecast.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

/// The largest share at the end for a mode that decays, from the Pade approximant.
constexpr double damped_end_share = 0.2;
/// And for one that oscillates, or has a kink.
constexpr double largest_end_share = 1;
/// A node that leaves a peak of its capacity late in a step hardly shows in the estimate.
constexpr double melting_end_share = 4;
/// The ratio of successive derivatives rises with their order, as those of a Gaussian do.
constexpr double frequency_margin = 1.25;

/// Data may drive a solution to where its conductivity is lost. So its rate of decay is trusted
/// until it has changed by this many times its size.
constexpr double foreseen_change = 10;

/// The least number of steps that a run is expected to take.
constexpr double few_steps = 10;
/// The steps that a uniform error lasts if it can leak out.
constexpr double leaking_steps = 3;
/// The errors at kinks have either sign, and hardly fall with the step. So they add up as a square
/// root, and their lags count as those of this many steps, however short.
constexpr double kinked_steps = 26;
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

/// The time for which the error decays as it does now.
double decay_time(const ErrorTraits& traits, double tau, const Horizon& horizon) {
  return std::min(time_to_read(tau, horizon), foreseen_change / traits.rate_of_change);
}

}  // namespace

double end_share(const ErrorTraits& traits, double tau) {
  if (traits.has_kink) return largest_end_share;
  return std::max(std::min(largest_end_share,
                           asymptotic_share(traits, frequency_margin * traits.frequency * tau)),
                  std::min(damped_end_share, asymptotic_share(traits, decay_rate(traits) * tau)));
}

/// An error has many modes, so it decays as a power of time, and not exponentially.
double surviving_share(const ErrorTraits& traits, double tau, const Horizon& horizon) {
  const double wait = time_to_read(tau, horizon);
  return std::max({1 / (1 + decay_rate(traits) * decay_time(traits, tau, horizon)),
                   traits.latent_share,
                   traits.lag_share / (1 + std::max(traits.lag_decay_rate, 0.0) * wait)});
}

/// While steps grow, the run's length overstates their number. The shares 1 / (2 n + 10) sum to
/// only a logarithm.
double sharing_steps(double tau, const Horizon& horizon) {
  return std::clamp(horizon.run / tau, 1.0, 2 * horizon.steps + few_steps);
}

double error_weight(const ErrorTraits& traits, double tau, const Horizon& horizon) {
  if (traits.stages == 0) return 1;
  const double steps = sharing_steps(tau, horizon), wait = time_to_read(tau, horizon);
  const auto sum_over_steps = [&](double rate, double time) {
    const double left = 1 / (1 + rate * time);
    return left * (1 + (steps - 1) / (1 + steps * tau * rate * left));
  };
  const double lasting_steps = horizon.is_anchored ? std::min(steps, leaking_steps) : steps;
  const double lag_rate = std::max(traits.lag_decay_rate, 0.0);
  const double lags =
      traits.has_kink ? kinked_steps / (1 + lag_rate * wait) : sum_over_steps(lag_rate, wait);
  double total = std::max(sum_over_steps(decay_rate(traits), decay_time(traits, tau, horizon)),
                          traits.lasting_share * lasting_steps);
  if (traits.has_kink && total > 1) total = std::sqrt(total);
  total = std::max(total, traits.lag_share * lags);
  return std::min(end_share(traits, tau) * total, largest_weight);
}

double melting_weight(const ErrorTraits& traits, double tau, const Horizon& horizon) {
  if (traits.latent_share == 0) return 0;
  return std::max(traits.latent_share,
                  melting_end_share / (1 + decay_rate(traits) * time_to_read(tau, horizon)));
}

}  // namespace paraflux
