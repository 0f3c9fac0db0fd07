// Sums up and words what the spectrum of df/dp shows along a run.
#pragma once

#include <cmath>
#include <string>

#include "lib/analysis/context.h"
#include "lib/assembly/spectrum.h"

namespace paraflux {

/// The extremes over several states.
struct SpectrumRange {
  double smallest = HUGE_VAL, largest = -HUGE_VAL, largest_gradient = 0;

  void include(const Spectrum& spectrum);
};

/// The place, time, p, u and eigenvalue of a violated spectrum.
std::string describe_violation(const Context& context, const Spectrum& spectrum, double t);

}  // namespace paraflux
