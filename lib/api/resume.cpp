// What a simulation puts into a checkpoint, and how it goes on from one. The names of the entries
// are part of the format.
#include <algorithm>
#include <cmath>
#include <system_error>
#include <utility>

#include "lib/api/counters.h"
#include "lib/api/simulation.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

using Layout = FieldSettings::Kind;

std::string field_entry(const std::string& name, Layout layout) {
  return (layout == Layout::nodal ? "field.nodes." : "field.cells.") + name;
}

/// A hash of what decides whether a run is over: its equation, its data and its conditions.
double digest(const Settings& settings, const Model& model) {
  std::string text = fmt::format("{} {} {}", fmt::join(model.parameters, " "), settings.time.end,
                                 settings.time.rtol);
  const auto add = [&text](const std::optional<Formula>& formula) {
    if (formula) text += formula->text + ';';
  };
  const auto add_all = [&add](const Terms& terms, const std::map<std::string, Definition>& names) {
    for (const auto& term :
         {terms.flux, terms.energy, terms.storage, terms.capacity, terms.source}) {
      add(term);
    }
    for (const auto& entry : names) {
      if (const auto* formula = std::get_if<Formula>(&entry.second)) add(*formula);
    }
  };
  add_all(settings.unknowns[0].terms, settings.definitions);
  for (const RegionSettings& region : settings.regions)
    add_all(region.terms[0], region.definitions);
  for (const BoundarySettings& part : settings.boundaries) {
    text += part.conditions[0].dirichlet ? "u = " : "inflow = ";
    add(part.conditions[0].dirichlet ? part.conditions[0].dirichlet : part.conditions[0].inflow);
  }
  for (const ReportSettings& report : settings.reports) add(report.formula);
  for (const auto& [name, table] : settings.tables) {
    text += fmt::format("{} {} {};", fmt::join(table.x, " "), fmt::join(table.y, " "),
                        table.interpolation == TableSettings::Interpolation::pchip);
  }
  for (const auto& entry : settings.fields)
    text += fmt::to_string(fmt::join(entry.second.values, " "));
  text += fmt::to_string(settings.time.atol.value_or(0));
  add(settings.time.stop_when);
  std::uint32_t hash = 2166136261U;  // FNV-1a
  for (const unsigned char byte : text) hash = (hash ^ byte) * 16777619U;
  return hash;
}

const std::vector<double>& finite_array(const Checkpoint& checkpoint, const std::string& entry,
                                        std::size_t size) {
  const std::vector<double>& values = checkpoint.array(entry, size);
  if (!std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); })) {
    refuse("{}: the entry {} is not finite", checkpoint.name, entry);
  }
  return values;
}

Memento read_memento(const Checkpoint& checkpoint, const Space& space) {
  finite_array(checkpoint, "state.t", 1);
  finite_array(checkpoint, "nodal.u", space.global_size());
  Memento memento;
  constexpr std::size_t prefix = 6;
  for (const auto& [entry, values] : checkpoint.arrays) {
    if (entry.compare(0, prefix, "state.") == 0) memento.numbers[entry.substr(prefix)] = values;
    if (entry.compare(0, prefix, "nodal.") == 0) {
      memento.nodal[entry.substr(prefix)] =
          space.localise(checkpoint.array(entry, space.global_size()).data());
    }
  }
  return memento;
}

/// Each entry holds the value in use, and the problem's. Where the user has edited the latter
/// since, the edit wins.
std::vector<double> read_parameters(const Checkpoint& checkpoint, const Model& model,
                                    std::vector<double> parameters) {
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    const std::string entry = "parameter." + model.parameter_names[i];
    if (checkpoint.arrays.count(entry) == 0) continue;
    const std::vector<double>& saved = checkpoint.array(entry, 2);
    if (saved[1] == parameters[i]) parameters[i] = saved[0];
  }
  return parameters;
}

std::map<std::string, FieldSettings> read_fields(const Checkpoint& checkpoint,
                                                 std::map<std::string, FieldSettings> fields) {
  for (auto& [name, field] : fields) {
    for (const Layout layout : {Layout::nodal, Layout::cell}) {
      const auto saved = checkpoint.arrays.find(field_entry(name, layout));
      if (saved != checkpoint.arrays.end()) field = {layout, saved->second, 0, 0};
    }
  }
  return fields;
}

Statistics read_counters(const Checkpoint& checkpoint, Statistics statistics) {
  for (const Counter& counter : counters) {
    const std::string entry = std::string("statistic.") + counter.name;
    statistics.*counter.member = checkpoint.arrays.count(entry) > 0 ? checkpoint.count(entry) : 0;
  }
  return statistics;
}

Simulation::Record read_record(const Checkpoint& checkpoint) {
  if (checkpoint.arrays.count("run.spectrum") == 0) return {};
  const std::vector<double>& range = checkpoint.array("run.spectrum", 3);
  return {0,
          checkpoint.scalar("run.step_size"),
          static_cast<int>(checkpoint.count("run.stages")),
          {range[0], range[1], range[2]}};
}

}  // namespace

/// Whole on rank 0.
Checkpoint Simulation::make_checkpoint() {
  Checkpoint checkpoint;
  auto& arrays = checkpoint.arrays;
  const Memento memento = integrator_.save();
  for (const auto& [name, values] : memento.numbers) arrays["state." + name] = values;
  for (const auto& [name, values] : memento.nodal)
    arrays["nodal." + name] = space_.gather(values.data());
  for (std::size_t i = 0; i < model_.parameters.size(); ++i) {
    arrays["parameter." + model_.parameter_names[i]] = {model_.parameters[i],
                                                        problem_parameters_[i]};
  }
  for (const auto& [name, field] : settings_.fields) {
    if (field.kind != Layout::image) arrays[field_entry(name, field.kind)] = field.values;
  }
  for (const Counter& counter : counters) {
    arrays[std::string("statistic.") + counter.name] = {
        static_cast<double>(statistics_.*counter.member)};
  }
  const SpectrumRange& range = record_.spectrum;
  arrays["run.spectrum"] = {range.smallest, range.largest, range.largest_gradient};
  arrays["run.step_size"] = {record_.step_size};
  arrays["run.stages"] = {static_cast<double>(record_.stages)};
  if (early_end_ != Outcome::unfinished) {
    arrays[early_end_ == Outcome::stopped ? "run.stopped" : "run.steady"] = {
        digest(settings_, model_)};
  }
  outputs_.mark().write(checkpoint);
  return checkpoint;
}

void Simulation::save(const std::filesystem::path& path) {
  const PhaseTimer timer(statistics_, Phase::output);
  outputs_.sync();
  Checkpoint checkpoint = make_checkpoint();
  const Grid& grid = outputs_.grid();
  space_.comm().agree([&] {
    if (space_.comm().rank() != 0) return;
    checkpoint.mesh = fingerprint(grid);
    write_checkpoint(path, checkpoint);
  });
  log_.write(Log::Level::info, fmt::format("saved t = {} to {}", time(), path.string()));
}

void Simulation::write_checkpoint_if_asked() {
  if (!settings_.output.checkpoint.empty()) save(settings_.output.checkpoint);
}

/// The first failure is the one to report. A run that never began leaves the files of the last.
void Simulation::save_after_failure() {
  try {
    if (outputs_.begun()) write_checkpoint_if_asked();
  } catch (const Error& error) {
    log_.write(Log::Level::warning, fmt::format("the state was not saved: {}", error.what()));
  }
}

void Simulation::restore(const std::filesystem::path& path) {
  const PhaseTimer timer(statistics_, Phase::output);
  const Grid& grid = outputs_.grid();
  Checkpoint checkpoint;
  space_.comm().agree([&] {
    checkpoint = read_checkpoint(path);
    if (space_.comm().rank() == 0) check_belongs_to(checkpoint, grid);
  });

  // All that can be refused comes before the first change.
  const Memento memento = read_memento(checkpoint, space_);
  std::vector<double> parameters = read_parameters(checkpoint, model_, problem_parameters_);
  const Statistics statistics = read_counters(checkpoint, statistics_);
  const Record record = read_record(checkpoint);
  OutputMark mark = OutputMark::read(checkpoint);
  std::map<std::string, FieldSettings> field_settings = read_fields(checkpoint, settings_.fields);
  std::vector<Field> fields = make_fields(field_settings);

  trade_data([&] {
    model_.parameters.swap(parameters);
    std::swap_ranges(fields.begin(), fields.end(), fields_.begin());
  });
  settings_.fields = std::move(field_settings);
  statistics_ = statistics;
  integrator_.restore(memento);
  outputs_.rewind(std::move(mark));
  record_ = record;
  count_seconds();
  state_changed();
  const auto ended = [&](const char* entry) {
    const auto saved = checkpoint.arrays.find(entry);
    return saved != checkpoint.arrays.end() &&
           saved->second == std::vector{digest(settings_, model_)};
  };
  if (ended("run.stopped")) early_end_ = Outcome::stopped;
  if (ended("run.steady")) early_end_ = Outcome::steady;
  log_.write(Log::Level::info, fmt::format("restored t = {} from {}", time(), path.string()));
}

bool Simulation::resume() {
  const std::filesystem::path& path = settings_.output.checkpoint;
  if (path.empty()) refuse("output.checkpoint: resuming needs the name of a checkpoint file");
  std::error_code ignored;
  const bool missing =
      std::filesystem::status(path, ignored).type() == std::filesystem::file_type::not_found;
  if (!space_.comm().any(!missing)) return false;
  restore(path);
  if (time() > settings_.time.end) {
    log_.write(Log::Level::warning, fmt::format("{} is at t = {}, already past time.end = {}",
                                                path.string(), time(), settings_.time.end));
  }
  return true;
}

}  // namespace paraflux
