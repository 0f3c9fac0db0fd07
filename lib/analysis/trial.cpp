#include "lib/analysis/trial.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "lib/mesh/build.h"
#include "lib/model/initial.h"

namespace paraflux {
namespace {

Settings with_time(Settings settings, const TimeSettings& time) {
  settings.time = time;
  return settings;
}

}  // namespace

MeshedProblem::MeshedProblem(Settings problem, const Comm& comm)
    : settings(std::move(problem)),
      mesh(build_mesh(settings.mesh, settings.degree, comm)),
      model(build_model(settings, mesh, comm)),
      space(make_space(model, mesh, settings.degree, comm)) {
  for (const std::string& name : model.field_names) {
    fields.emplace_back(name, settings.fields.at(name), space);
  }
}

Trial::Trial(const Context& context, const TimeSettings& time, const std::function<void()>& poll)
    : settings_(with_time(context.settings, time)),
      model_(context.model),
      integrator_(settings_, model_, context.space, context.fields, statistics_, {{}, poll}) {
  integrator_.start(time.start, initial_values(time.start, model_, context.space, context.fields));
}

void Trial::step(double limit) {
  const std::vector<double>& stops = settings_.time.stops;
  const auto stop = std::upper_bound(stops.begin(), stops.end(), time());
  integrator_.step(stop == stops.end() ? limit : std::min(*stop, limit));
}

double largest_magnitude(const std::vector<double>& nodal, const Comm& comm) {
  double largest = 0;
  for (const double value : nodal) largest = std::max(largest, std::abs(value));
  return comm.max(largest);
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
