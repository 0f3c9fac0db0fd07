// Chooses the number of Radau IIA stages as a run goes.
#pragma once

#include "lib/time/convergence.h"
#include "lib/time/forecast.h"

namespace paraflux {

/// The stages that meet a tolerance soonest on a smooth solution. They fill the SIMD lanes, so one
/// fewer would save little.
int smooth_stages(double rtol);

/// High order buys nothing where nodes pass kinks in every step, and its longer steps cost Newton
/// more. There two stages do the same at half the price.
struct StageChoice {
  static constexpr int few = 2;

  /// Takes note of an attempt. Its traits are unknown if Newton failed.
  void observe(const ErrorTraits& traits, const Convergence& newton);

  bool uses_few = false;
  int evidence = 0;  // attempts in a row that speak for the other choice
};

}  // namespace paraflux
