#include "lib/api/simulation.h"

#include <numeric>
#include <utility>

#include "lib/mesh/build.h"
#include "lib/model/initial.h"
#include "lib/support/error.h"

namespace paraflux {

Simulation::Simulation(Settings settings, const Comm& comm, Log& log, Hooks hooks)
    : settings_(std::move(settings)),
      log_(log),
      hooks_(std::move(hooks)),
      mesh_(timed(Phase::mesh, [&] { return build_mesh(settings_.mesh, settings_.degree, comm); })),
      model_(timed(Phase::setup, [&] { return build_model(settings_, mesh_, comm); })),
      space_(
          timed(Phase::setup, [&] { return make_space(model_, mesh_, settings_.degree, comm); })),
      fields_(timed(Phase::setup, [&] { return make_fields(settings_.fields); })),
      context_{settings_, model_, space_, fields_},
      locator_(space_),
      reports_(timed(Phase::setup, [&] { return Reports(context_, locator_); })),
      outputs_(timed(Phase::setup, [&] { return Outputs(context_, reports_, log_); })),
      integrator_(timed(Phase::setup,
                        [&] {
                          return Integrator(settings_, model_, space_, fields_, statistics_,
                                            integrator_hooks());
                        })),
      problem_parameters_(model_.parameters) {
  timed(Phase::setup, [this] {
    if (settings_.time.stop_when) stop_.emplace(context_, *settings_.time.stop_when, reports_);
    start();
  });
  count_seconds();
}

std::vector<Field> Simulation::make_fields(
    const std::map<std::string, FieldSettings>& given) const {
  std::vector<Field> fields;
  fields.reserve(model_.field_names.size());
  for (const std::string& name : model_.field_names) {
    fields.emplace_back(name, given.at(name), space_);
  }
  return fields;
}

Integrator::Hooks Simulation::integrator_hooks() {
  return {[this](const std::string& line) { log_.write(Log::Level::debug, line); },
          [this] { poll(); }};
}

void Simulation::start() {
  const double t = settings_.time.start;
  integrator_.start(t, initial_values(t, model_, space_, fields_));
  outputs_.rewind({});
  record_ = {};
  warned_ = false;
  state_changed();
  // A mere warning waits for the first step, since a new solver has nobody to tell.
  if (settings_.ellipticity == Ellipticity::error) watch_ellipticity();
}

void Simulation::restart() {
  statistics_ = {};
  timed(Phase::stepping, [this] { start(); });
  count_seconds();
}

void Simulation::state_changed() {
  early_end_ = Outcome::unfinished;
  stop_checked_ = ellipticity_checked_ = false;
}

void Simulation::count_seconds() {
  record_.seconds = std::accumulate(statistics_.seconds.begin(), statistics_.seconds.end(), 0.0);
}

void Simulation::watch_ellipticity() {
  if (ellipticity_checked_ || settings_.ellipticity == Ellipticity::ignore) return;
  const Spectrum spectrum = integrator_.spectrum();
  record_.spectrum.include(spectrum);
  if (spectrum.violated && settings_.ellipticity == Ellipticity::error) {
    fail(time() == settings_.time.start ? Status::bad_input : Status::solve_failed,
         "{}. {}To go on regardless, set equation.ellipticity = \"warn\"",
         describe_violation(model_, spectrum, time()),
         spectrum.largest <= 0 ? "Conduction is k * p, with no minus sign. " : "");
  }
  if (spectrum.violated && !std::exchange(warned_, true)) {
    log_.write(Log::Level::warning, describe_violation(model_, spectrum, time()));
  }
  ellipticity_checked_ = true;
}

const SpectrumRange& Simulation::spectrum_range() {
  if (!ellipticity_checked_) record_.spectrum.include(integrator_.spectrum());
  return record_.spectrum;
}

Outcome Simulation::outcome() const {
  if (early_end_ != Outcome::unfinished) return early_end_;
  return time() >= settings_.time.end ? Outcome::reached_end : Outcome::unfinished;
}

void Simulation::set_solution(const double* whole) {
  const std::vector<double> u = space_.localise(whole);
  if (time() == settings_.time.start) {
    integrator_.start(time(), u);
    record_.spectrum = {};
  } else {
    integrator_.overwrite(u);
  }
  state_changed();
}

void Simulation::trade_data(const std::function<void()>& swap) {
  swap();
  try {
    integrator_.data_changed();
  } catch (const Error&) {
    swap();
    integrator_.data_changed();
    throw;
  }
}

void Simulation::set_parameter(int index, double value) {
  if (model_.parameters[index] == value) return;
  trade_data([&] { std::swap(model_.parameters[index], value); });
  state_changed();
}

void Simulation::set_field(int index, FieldSettings field) {
  const std::string& name = model_.field_names[index];
  Field sampled(name, field, space_);
  trade_data([&] { std::swap(fields_[index], sampled); });
  settings_.fields[name] = std::move(field);
  state_changed();
}

}  // namespace paraflux
