// Forecasts how much of a step's estimated error reaches a state that somebody reads.
//
// The estimate is that of the dense output, of order s + 1. The end of a Radau step is of order 2s,
// and diffusion damps its error before the next output. But errors that nothing damps add up.
#pragma once

namespace paraflux {

/// The character of one step's estimated error.
struct ErrorTraits {
  int stages = 0;  // 0 if nothing is known
  double tau = 0;
  double first_node = 0;     // c_1
  double frequency = 0;      // |u^(s+1)| / |u^(s)|: the reciprocal of the error's time scale
  double decay_rate = 0;     // at first; it may be negative
  double lasting_share = 0;  // the part that never decays
  /// The part that is a shift in time, as when a front lags, and the rate at which that fades.
  double lag_share = 0, lag_decay_rate = 0;
  double latent_share = 0;    // the part that waits in a latent heat, and does not decay meanwhile
  double rate_of_change = 0;  // of the solution, relative; 0 unless data drive a nonlinear problem
  bool has_kink = false;      // so that the end of the step is no better than the rest
};

/// Lengths of time are counted from the start of the step.
struct Horizon {
  double next_read = 0;      // 0 if the end of every step is read
  double run = 0;            // the length of the whole run, which may be infinite
  double steps = 0;          // taken so far
  bool is_anchored = false;  // a uniform error leaks out through the boundary
};

/// The error at the end of a step of this size, over that of its dense output.
double end_share(const ErrorTraits& traits, double tau);

/// The part of the error at the end of the step that is left at the next read.
double surviving_share(const ErrorTraits& traits, double tau, const Horizon& horizon);

/// The steps among which the tolerance is divided if no error decays.
double sharing_steps(double tau, const Horizon& horizon);

/// The error at the next read, if all steps are like this one, over the estimate.
double error_weight(const ErrorTraits& traits, double tau, const Horizon& horizon);

/// The least weight of a step with nodes at a peak of their capacity, and else 0.
double melting_weight(const ErrorTraits& traits, double tau, const Horizon& horizon);

}  // namespace paraflux
