// The runs of a convergence study, which leave the user's own run and its output alone.
#pragma once

#include <vector>

#include "lib/analysis/context.h"
#include "lib/analysis/norms.h"
#include "lib/solve/integrator.h"

namespace paraflux {

/// A run with steps of its own. The context's space and fields must outlive it. Calls that are not
/// const are collective.
class Trial {
 public:
  /// From the nodal vector `start` at time.start. `poll` may throw to give up.
  Trial(const Context& context, const TimeSettings& time, const std::vector<double>& start,
        const std::function<void()>& poll);
  Trial(const Trial&) = delete;
  Trial& operator=(const Trial&) = delete;

  /// One step, which passes neither `limit` nor a stop.
  void step(double limit);
  double time() const { return integrator_.time(); }
  std::int64_t steps() const { return statistics_.steps; }
  Integrator& integrator() { return integrator_; }

 private:
  Settings settings_;
  Model model_;
  Statistics statistics_;
  Integrator integrator_;
};

/// `limit`, or the first of time.stops after `t` if that is earlier.
double next_stop(const TimeSettings& time, double t, double limit);

/// Collective.
std::vector<double> initial_values(double t, const Context& context);
/// Collective. [unknown]
std::vector<double> largest_magnitudes(const std::vector<double>& nodal, const Context& context);

/// The norms of errors of size 1 and of random sign at the nodes, in the value and in the rate.
/// Collective.
SpaceNorms unit_noise(const Space& space, NormMeter& meter);

/// The same norms for errors of another size.
SpaceNorms scaled(const SpaceNorms& norms, double value_factor, double rate_factor);

}  // namespace paraflux
