#include "lib/fit/experiment.h"

#include <algorithm>
#include <cmath>

#include "lib/simulation/simulation.h"
#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

/// A trial may take this many times the steps of the first run, and the second number more.
constexpr std::int64_t step_factor = 50, spare_steps = 5000;

/// Calls visit(name, definition) with the names that hosts use.
template <typename Visit>
void for_each_definition(Settings& settings, const Visit& visit) {
  for (auto& [name, definition] : settings.definitions) visit(name, definition);
  for (RegionSettings& region : settings.regions) {
    for (auto& [name, definition] : region.definitions) visit(region.name + "." + name, definition);
  }
}

double& parameter(Settings& settings, const std::string& wanted) {
  double* found = nullptr;
  std::vector<std::string> names;
  for_each_definition(settings, [&](const std::string& name, Definition& definition) {
    double* value = std::get_if<double>(&definition);
    if (value != nullptr) names.push_back(name);
    if (name != wanted) return;
    if (value == nullptr)
      refuse("fit.parameters: \"{}\" is an expression. Give it a number to start from", name);
    found = value;
  });
  if (found == nullptr)
    refuse("fit.parameters: \"{}\" is no parameter. {}", excerpt(wanted), suggest(wanted, names));
  return *found;
}

void check_times(const Settings& settings) {
  const std::vector<double>& times = settings.fit.data.times;
  if (times.empty()) refuse("fit.data: a fit needs a file of measurements");
  if (times.front() < settings.time.start) {
    refuse("fit.data: the time {:.9g} lies before time.start = {:.9g}", times.front(),
           settings.time.start);
  }
  if (times.back() > settings.time.end) {
    refuse("fit.data: the time {:.9g} lies after time.end = {:.9g}", times.back(),
           settings.time.end);
  }
}

std::vector<int> find_reports(const std::vector<std::string>& columns,
                              const std::vector<std::string>& reports) {
  std::vector<int> indices;
  for (const std::string& name : columns) {
    const auto found = std::find(reports.begin(), reports.end(), name);
    if (found == reports.end())
      refuse("fit.data: the column \"{}\" names no report. {}", excerpt(name),
             suggest(name, reports));
    indices.push_back(static_cast<int>(found - reports.begin()));
  }
  return indices;
}

void read(Simulation& simulation, const std::vector<int>& reports, Readings& readings) {
  for (std::size_t c = 0; c < reports.size(); ++c) {
    readings.values[c].push_back(simulation.report(reports[c]));
    for (std::size_t k = 0; k < readings.slopes.size(); ++k) {
      readings.slopes[k][c].push_back(simulation.sensitivity(reports[c], static_cast<int>(k)));
    }
  }
}

}  // namespace

Experiment::Experiment(Settings settings, const Comm& comm, const FitHooks& hooks)
    : settings_(std::move(settings)), comm_(comm), hooks_(hooks) {
  if (settings_.fit.parameters.empty()) refuse("fit.parameters: a fit needs a list of parameters");
  for (const std::string& name : settings_.fit.parameters)
    start_.push_back(parameter(settings_, name));
  check_times(settings_);
  settings_.output = {};
  settings_.sensitivities.clear();
  settings_.time.stop_when.reset();
  if (settings_.fit.data.times.back() > settings_.time.start) {
    settings_.time.end = settings_.fit.data.times.back();
    settings_.time.has_end = true;
  }
}

Readings Experiment::run(const std::vector<double>& values, const std::vector<double>& times,
                         Derivatives derivatives) {
  Settings settings = settings_;
  if (derivatives == Derivatives::wanted) settings.sensitivities = settings.fit.parameters;
  return run(std::move(settings), values, times);
}

Readings Experiment::run_finer(const std::vector<double>& values,
                               const std::vector<double>& times) {
  Settings settings = settings_;
  if (settings.adaptation.rtol) {
    *settings.adaptation.rtol /= 4;
  } else {
    ++settings.mesh.refine;
  }
  return run(std::move(settings), values, times);
}

Readings Experiment::run(Settings settings, const std::vector<double>& values,
                         const std::vector<double>& times) {
  ++runs_;
  for (std::size_t k = 0; k < values.size(); ++k)
    parameter(settings, settings_.fit.parameters[k]) = values[k];
  const Columns empty(settings.fit.data.names.size());
  Readings readings{empty, std::vector<Columns>(settings.sensitivities.size(), empty), {}};
  std::int64_t steps = 0;
  const auto is_endless = [&] { return most_steps_ > 0 && steps > most_steps_; };
  Simulation::Hooks hooks;
  hooks.after_step = [&] { ++steps; };
  hooks.cancelled = [&] { return is_endless() || (hooks_.cancelled && hooks_.cancelled()); };
  Log log;
  Simulation simulation(std::move(settings), comm_, log, hooks);
  const std::vector<int> reports =
      find_reports(settings_.fit.data.names, simulation.report_names());
  try {
    for (const double t : times) {
      if (t > simulation.time()) simulation.advance(t);
      read(simulation, reports, readings);
    }
  } catch (const Error&) {
    if (!is_endless()) throw;
    fail(Status::solve_failed, "the run takes more than {} steps", most_steps_);
  }
  if (most_steps_ == 0) most_steps_ = step_factor * steps + spare_steps;
  readings.warnings = simulation.warnings();
  return readings;
}

}  // namespace paraflux
