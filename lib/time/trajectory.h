// Where a run stands, and the step that led there.
#pragma once

#include <vector>

#include "lib/time/norm.h"
#include "lib/time/step.h"

namespace paraflux {

/// A step, and the vectors of its polynomial.
struct SolvedStep {
  Step step;
  Array<double> start, stages;

  /// A value for each row.
  std::vector<double> combine(const Combination& map) const {
    std::vector<double> result(start.size());
    map.apply(static_cast<int>(start.size()), stages.data(), start.data(), result.data());
    return result;
  }
};

struct Trajectory {
  double t = 0, origin = 0;
  double steps = 0;  // since the origin
  std::vector<double> u;
  /// The state before the last step, whose start may differ in the Dirichlet values.
  std::vector<double> previous_u;
  SolvedStep last;          // its tableau is null before the first step
  bool continuous = false;  // the next step continues the last one's polynomial
  bool has_time_term = false;
  Array<double> time_term;  // T at t
  std::vector<Scale> scales;

  double elapsed() const { return t - origin; }
};

}  // namespace paraflux
