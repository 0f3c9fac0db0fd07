#include "lib/simulation/checkpoint_entries.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/analysis/gather.h"
#include "lib/simulation/accuracy.h"
#include "lib/simulation/amendments.h"
#include "lib/simulation/counters.h"
#include "lib/simulation/digest.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

using Layout = FieldSettings::Kind;
using Numbers = std::vector<double>;

const Numbers* find(const Checkpoint& checkpoint, const std::string& entry) {
  const auto found = checkpoint.arrays.find(entry);
  return found == checkpoint.arrays.end() ? nullptr : &found->second;
}

const Numbers& finite_array(const Checkpoint& checkpoint, const std::string& entry,
                            std::size_t size) {
  const Numbers& values = checkpoint.array(entry, size);
  if (!std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); })) {
    refuse("{}: the entry {} is not finite", checkpoint.name, entry);
  }
  return values;
}

// ---- The integrator ----

void write_memento(const Memento& memento, const Context& context, Checkpoint& checkpoint) {
  for (const auto& [name, values] : memento.numbers) checkpoint.arrays["state." + name] = values;
  for (const auto& [name, values] : memento.nodal) {
    checkpoint.arrays["nodal." + name] = context.space.gather(values.data(), context.unknowns());
  }
}

Memento read_memento(const Checkpoint& checkpoint, const Context& context) {
  finite_array(checkpoint, "state.t", 1);
  finite_array(checkpoint, "nodal.u", context.dofs());
  Memento memento;
  constexpr std::size_t prefix = 6;
  for (const auto& [entry, values] : checkpoint.arrays) {
    if (entry.compare(0, prefix, "state.") == 0) memento.numbers[entry.substr(prefix)] = values;
    if (entry.compare(0, prefix, "nodal.") == 0) {
      memento.nodal[entry.substr(prefix)] = context.space.localise(
          checkpoint.array(entry, context.dofs()).data(), context.unknowns());
    }
  }
  return memento;
}

// ---- The inputs ----

std::string field_entry(const std::string& name, Layout layout) {
  return (layout == Layout::nodal ? "field.nodes." : "field.cells.") + name;
}

void write_inputs(const RunState& state, Checkpoint& checkpoint) {
  const Model& model = state.blueprint().model;
  const Inputs& inputs = state.inputs();
  for (std::size_t i = 0; i < model.parameters.size(); ++i) {
    const std::string& name = model.parameter_names[i];
    checkpoint.arrays["parameter." + name] = {inputs.parameters[i], model.parameters[i]};
    if (inputs.given[i] != inputs.parameters[i]) {
      checkpoint.arrays["given." + name] = {inputs.given[i]};
    }
  }
  for (const auto& [name, own] : state.settings().fields) {
    const auto replaced = inputs.fields.find(name);
    const FieldSettings& field = replaced == inputs.fields.end() ? own : *replaced->second;
    if (field.kind != Layout::image)
      checkpoint.arrays[field_entry(name, field.kind)] = field.values;
  }
  for (const auto& [name, table] : state.settings().tables) {
    const TableSettings& first = state.problem()->tables.at(name);
    if (table.x == first.x && table.y == first.y) continue;
    checkpoint.arrays["table.x." + name] = table.x;
    checkpoint.arrays["table.y." + name] = table.y;
  }
}

/// Null unless the checkpoint has tables or boundary data from a host that the solver lacks.
std::shared_ptr<EnginePool> read_amendments(const Checkpoint& checkpoint, const RunState& state) {
  Amendments amendments(state.pool());
  for (const auto& [name, table] : state.settings().tables) {
    const Numbers* x = find(checkpoint, "table.x." + name);
    if (x != nullptr)
      amendments.set_table(name, *x, checkpoint.array("table.y." + name, x->size()));
  }
  const Model& model = state.blueprint().model;
  for (int part = 0; part < static_cast<int>(model.parts.size()); ++part) {
    for (int k = 0; k < model.unknown_count(); ++k) {
      const std::string entry = field_entry(Amendments::supplied_name({part, k}), Layout::nodal);
      if (find(checkpoint, entry) != nullptr) amendments.supply({part, k}, checkpoint.mesh.nodes);
    }
  }
  return amendments.pool();
}

/// A parameter's entry holds the value in use, and the problem's. Where the user has edited the
/// latter since, the edit wins.
Inputs read_inputs(const Checkpoint& checkpoint, const Blueprint& blueprint,
                   ReplacedFields fields) {
  const Model& model = blueprint.model;
  Inputs inputs{model.parameters, model.parameters, std::move(fields)};
  for (std::size_t i = 0; i < model.parameters.size(); ++i) {
    const std::string& name = model.parameter_names[i];
    if (find(checkpoint, "parameter." + name) == nullptr) continue;
    const Numbers& saved = checkpoint.array("parameter." + name, 2);
    if (saved[1] != model.parameters[i]) continue;
    inputs.parameters[i] = inputs.given[i] = saved[0];
    if (find(checkpoint, "given." + name) != nullptr) {
      inputs.given[i] = finite_array(checkpoint, "given." + name, 1)[0];
    }
  }
  for (const std::string& name : model.field_names) {
    for (const Layout layout : {Layout::nodal, Layout::cell}) {
      if (const Numbers* saved = find(checkpoint, field_entry(name, layout))) {
        inputs.fields[name] = std::make_shared<FieldSettings>(FieldSettings{layout, *saved, 0, 0});
      }
    }
  }
  return inputs;
}

// ---- The course of the run ----

Statistics read_counters(const Checkpoint& checkpoint) {
  Statistics statistics;
  for (const Counter& counter : counters) {
    const std::string entry = std::string("statistic.") + counter.name;
    if (find(checkpoint, entry) != nullptr) statistics.*counter.member = checkpoint.count(entry);
  }
  return statistics;
}

/// An event's entry holds whether its condition held, and then for each firing its place among all
/// firings and its time.
void write_events(const RunState& state, Checkpoint& checkpoint) {
  const std::vector<EventSettings>& events = state.settings().events;
  const Progress& progress = state.progress();
  for (std::size_t i = 0; i < events.size(); ++i) {
    checkpoint.arrays["event." + events[i].name] = {progress.holding[i] ? 1.0 : 0.0};
  }
  double place = 0;
  for (const FiredEvent& fired : progress.events) {
    Numbers& entry = checkpoint.arrays["event." + events[fired.event].name];
    entry.insert(entry.end(), {place++, fired.t});
  }
}

void read_events(const Checkpoint& checkpoint, const Settings& settings, Progress& progress) {
  std::multimap<double, FiredEvent> fired;
  progress.holding.resize(settings.events.size());
  for (int event = 0; event < static_cast<int>(settings.events.size()); ++event) {
    const std::string entry = "event." + settings.events[event].name;
    const Numbers* found = find(checkpoint, entry);
    if (found == nullptr) continue;
    const Numbers& saved = finite_array(checkpoint, entry, found->size() | 1);
    progress.holding[event] = saved[0] != 0;
    for (std::size_t i = 1; i < saved.size(); i += 2)
      fired.insert({saved[i], {event, saved[i + 1]}});
  }
  for (const auto& entry : fired) progress.events.push_back(entry.second);
}

std::string warning_entry(std::size_t i) { return fmt::format("warning.{}", i); }

void write_progress(const RunState& state, Checkpoint& checkpoint) {
  auto& arrays = checkpoint.arrays;
  const Progress& progress = state.progress();
  const SpectrumRange& range = progress.spectrum;
  arrays["run.spectrum"] = {range.smallest, range.largest, range.largest_gradient};
  arrays["run.step_size"] = {progress.step_size};
  arrays["run.stages"] = {static_cast<double>(progress.stages)};
  arrays["run.steps_kept"] = {static_cast<double>(progress.steps_kept)};
  arrays["run.summed_dofs"] = {progress.summed_dofs};
  arrays["run.remeshes"] = {static_cast<double>(progress.remeshes)};
  arrays["run.column"] = progress.column.save();
  if (progress.early_end != Outcome::unfinished) {
    arrays[progress.early_end == Outcome::stopped ? "run.stopped" : "run.steady"] = {
        digest_of_ending(state.settings(), state.inputs())};
  }
  for (std::size_t i = progress.set_up_warnings; i < progress.warnings.size(); ++i) {
    Numbers& bytes = arrays[warning_entry(i - progress.set_up_warnings)];
    for (const unsigned char byte : progress.warnings[i]) bytes.push_back(byte);
  }
  write_events(state, checkpoint);
}

std::vector<std::string> read_warnings(const Checkpoint& checkpoint) {
  std::vector<std::string> warnings;
  while (const Numbers* bytes = find(checkpoint, warning_entry(warnings.size()))) {
    std::string& text = warnings.emplace_back();
    for (const double byte : *bytes) {
      text += byte >= ' ' && byte <= 255 ? static_cast<char>(static_cast<int>(byte)) : ' ';
    }
  }
  return warnings;
}

/// All but the warnings.
Progress read_progress(const Checkpoint& checkpoint, const Settings& settings,
                       const Inputs& inputs) {
  Progress progress;
  if (find(checkpoint, "run.spectrum") != nullptr) {
    const Numbers& range = checkpoint.array("run.spectrum", 3);
    progress.spectrum = {range[0], range[1], range[2]};
    progress.step_size = checkpoint.scalar("run.step_size");
    progress.stages = static_cast<int>(checkpoint.count("run.stages"));
  }
  if (find(checkpoint, "run.steps_kept") != nullptr) {
    progress.steps_kept = checkpoint.count("run.steps_kept");
    progress.summed_dofs = checkpoint.scalar("run.summed_dofs");
    progress.remeshes = checkpoint.count("run.remeshes");
  }
  if (const Numbers* saved = find(checkpoint, "run.column")) progress.column.restore(*saved);
  const auto ended = [&](const char* entry) {
    const Numbers* saved = find(checkpoint, entry);
    return saved != nullptr && *saved == Numbers{digest_of_ending(settings, inputs)};
  };
  if (ended("run.stopped")) progress.early_end = Outcome::stopped;
  if (ended("run.steady")) progress.early_end = Outcome::steady;
  read_events(checkpoint, settings, progress);
  return progress;
}

}  // namespace

Checkpoint entries_of(RunState& state) {
  Checkpoint checkpoint;
  write_memento(state.engine().save(), state.engine().context(), checkpoint);
  write_inputs(state, checkpoint);
  for (const Counter& counter : counters) {
    checkpoint.arrays[std::string("statistic.") + counter.name] = {
        static_cast<double>(state.statistics().*counter.member)};
  }
  write_progress(state, checkpoint);
  checkpoint.arrays.merge(Accuracy(state).save());
  return checkpoint;
}

void restore_entries(const Checkpoint& checkpoint, RunState& state,
                     const std::function<void(const std::shared_ptr<const Grid>&)>& check_grid) {
  // All that can be refused comes before the first change.
  if (!state.settings().adaptation.rtol) check_grid(state.engine().grid());
  ReplacedFields fields = state.inputs().fields;
  const std::shared_ptr<EnginePool> pool =
      Accuracy(state).pool_for(checkpoint.arrays, read_amendments(checkpoint, state), fields);
  const Blueprint& blueprint = pool ? pool->blueprint() : state.blueprint();
  Inputs inputs = read_inputs(checkpoint, blueprint, std::move(fields));
  const Statistics counters = read_counters(checkpoint);
  Progress progress = read_progress(checkpoint, *blueprint.settings, inputs);
  state.move_to(pool, std::move(inputs), [&](const Context& context) {
    if (context.settings.adaptation.rtol)
      check_grid(std::make_shared<const Grid>(gather_grid(context, false)));
    return read_memento(checkpoint, context);
  });
  state.set_progress(std::move(progress), counters);
  Accuracy(state).restore(checkpoint.arrays);
  for (const std::string& warning : read_warnings(checkpoint)) state.warn(warning);
}

}  // namespace paraflux
