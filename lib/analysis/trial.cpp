#include "lib/analysis/trial.h"

#include <algorithm>
#include <cmath>
#include <random>

#include "lib/model/initial.h"

namespace paraflux {
namespace {

Settings with_time(Settings settings, const TimeSettings& time) {
  settings.time = time;
  return settings;
}

}  // namespace

Trial::Trial(const Context& context, const TimeSettings& time, const std::vector<double>& start,
             const std::function<void()>& poll)
    : settings_(with_time(context.settings, time)),
      model_(context.model),
      integrator_(settings_, model_, context.space, context.fields, statistics_, {{}, poll}) {
  integrator_.start(time.start, start);
}

void Trial::step(double limit) { integrator_.step(next_stop(settings_.time, time(), limit)); }

double next_stop(const TimeSettings& time, double t, double limit) {
  const auto stop = std::upper_bound(time.stops.begin(), time.stops.end(), t);
  return stop == time.stops.end() ? limit : std::min(*stop, limit);
}

std::vector<double> initial_values(double t, const Context& context) {
  return initial_values(t, context.model, context.space, context.fields);
}

std::vector<double> largest_magnitudes(const std::vector<double>& nodal, const Context& context) {
  std::vector<double> largest(context.unknowns());
  for (std::size_t i = 0; i < nodal.size(); ++i) {
    double& own = largest[i % largest.size()];
    own = std::max(own, std::abs(nodal[i]));
  }
  context.comm().max(largest.data(), context.unknowns());
  return largest;
}

SpaceNorms unit_noise(const Space& space, NormMeter& meter) {
  std::mt19937 random(1);
  std::vector<double> noise(space.size());
  for (double& value : noise) value = random() % 2 == 0 ? 1 : -1;
  space.share(noise.data());
  return meter.measure(noise, noise);
}

SpaceNorms scaled(const SpaceNorms& norms, double value_factor, double rate_factor) {
  return {value_factor * norms.w1inf, value_factor * norms.l2, value_factor * norms.gradient_l2,
          value_factor * norms.w2q, rate_factor * norms.rate_lq};
}

}  // namespace paraflux
