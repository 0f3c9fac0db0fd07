#include "lib/simulation/inquiry.h"

#include <algorithm>
#include <functional>
#include <numeric>

#include "lib/simulation/counters.h"
#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

struct Figures {
  std::vector<std::string> names;
  std::vector<std::function<double(Simulation&)>> getters;

  void add(std::string name, std::function<double(Simulation&)> getter) {
    names.push_back(std::move(name));
    getters.push_back(std::move(getter));
  }
};

const std::vector<std::string>& balance_items() {
  static const auto* const items =
      new std::vector<std::string>{"stored", "source", "inflow", "bounds", "imbalance"};
  return *items;
}

double mean_dofs(Simulation& simulation) {
  const Progress& progress = simulation.state().progress();
  return progress.steps_kept == 0 ? simulation.state().layout().context().dofs()
                                  : progress.summed_dofs / progress.steps_kept;
}

Figures list_figures() {
  Figures all;
  for (const Counter& counter : counters) {
    all.add(counter.name,
            [counter](Simulation& s) { return s.state().statistics().*counter.member; });
  }
  all.add("seconds", [](Simulation& s) { return s.state().progress().seconds; });
  all.add("dofs", [](Simulation& s) { return s.state().layout().context().dofs(); });
  all.add("mean_dofs", mean_dofs);
  all.add("remeshes", [](Simulation& s) { return s.state().progress().remeshes; });
  all.add("error.space", [](Simulation& s) { return Accuracy(s.state()).estimate(); });
  all.add("ranks", [](Simulation& s) { return s.state().comm().size(); });
  all.add("stages", [](Simulation& s) { return s.state().progress().stages; });
  all.add("step_size", [](Simulation& s) { return s.state().progress().step_size; });
  all.add("largest_gradient", [](Simulation& s) { return s.spectrum_range().largest_gradient; });
  all.add("eigenvalue.min", [](Simulation& s) { return s.spectrum_range().smallest; });
  all.add("eigenvalue.max", [](Simulation& s) { return s.spectrum_range().largest; });
  for (std::size_t phase = 0; phase < phase_names.size(); ++phase) {
    all.add(fmt::format("seconds.{}", phase_names[phase]),
            [phase](Simulation& s) { return s.state().statistics().seconds[phase]; });
  }
  for (const std::string& item : balance_items()) {
    all.add("balance." + item,
            [item](Simulation& s) { return balance_item(s, unknown_index(s, ""), item); });
  }
  return all;
}

/// Never destroyed, since a host may call from its own exit handlers.
const Figures& figures() {
  static const Figures* const all = new Figures(list_figures());
  return *all;
}

template <typename Item>
std::vector<std::string> names_of(const std::vector<Item>& items) {
  std::vector<std::string> names;
  names.reserve(items.size());
  for (const Item& item : items) names.push_back(item.name);
  return names;
}

template <typename Value>
std::vector<std::string> keys_of(const std::map<std::string, Value>& map) {
  std::vector<std::string> names;
  names.reserve(map.size());
  for (const auto& entry : map) names.push_back(entry.first);
  return names;
}

/// The balance of a system belongs to each unknown.
std::vector<std::string> statistic_names(const Model& model) {
  std::vector<std::string> names = figures().names;
  if (model.unknown_count() > 1) names.resize(names.size() - balance_items().size());
  return names;
}

std::vector<std::string> list_names() {
  return {"reports",  "statistics", "parameters", "fields", "regions",       "parts",
          "unknowns", "tables",     "warnings",   "events", "sensitivities", "fit_parameters"};
}

}  // namespace

int index_of(const std::vector<std::string>& names, const std::string& name, const char* noun) {
  const auto found = std::find(names.begin(), names.end(), name);
  if (found != names.end()) return static_cast<int>(found - names.begin());
  constexpr std::size_t most = 32;
  std::string hint = "the problem has none";
  if (const auto nearest = nearest_word(name, names)) {
    hint = fmt::format("did you mean \"{}\"?", *nearest);
  } else if (!names.empty()) {
    hint = fmt::format("there are: {}{}",
                       fmt::join(names.begin(), names.begin() + std::min(names.size(), most), ", "),
                       names.size() > most ? ", ..." : "");
  }
  fail(Status::bad_argument, "no {} is called \"{}\"; {}", noun, excerpt(name), hint);
}

void check_index(std::int64_t index, std::size_t size) {
  if (index < 0 || index >= static_cast<std::int64_t>(size)) {
    fail(Status::bad_argument, "the index {} is out of range: there are {} entries", index, size);
  }
}

int unknown_index(const Simulation& simulation, const std::string& name) {
  const std::vector<Unknown>& unknowns = simulation.state().blueprint().model.unknowns;
  if (!name.empty()) return index_of(names_of(unknowns), name, "unknown");
  if (unknowns.size() == 1) return 0;
  fail(Status::bad_argument, "the problem has the unknowns {}; use a call that names one of them",
       fmt::join(names_of(unknowns), ", "));
}

std::vector<std::string> names_in(Simulation& simulation, const std::string& list) {
  const RunState& state = simulation.state();
  const Model& model = state.blueprint().model;
  if (list == "reports") return simulation.report_names();
  if (list == "statistics") return statistic_names(model);
  if (list == "parameters") return model.parameter_names;
  if (list == "regions") return names_of(model.regions);
  if (list == "parts") return names_of(model.parts);
  if (list == "unknowns") return names_of(model.unknowns);
  if (list == "warnings") return simulation.warnings();
  if (list == "sensitivities") return state.settings().sensitivities;
  if (list == "fit_parameters") return state.settings().fit.parameters;
  if (list == "fields") return keys_of(state.problem()->fields);
  if (list == "tables") return keys_of(state.problem()->tables);
  index_of(list_names(), list, "list");
  std::vector<std::string> events;
  for (const FiredEvent& fired : state.progress().events) {
    events.push_back(state.settings().events[fired.event].name);
  }
  return events;
}

std::string name_in(Simulation& simulation, const std::string& list, std::int64_t index) {
  const RunState& state = simulation.state();
  if (list == "events") {  // which may be long
    check_index(index, state.progress().events.size());
    return state.settings().events[state.progress().events[index].event].name;
  }
  const std::vector<std::string> names = names_in(simulation, list);
  check_index(index, names.size());
  return names[index];
}

std::int64_t count_of(Simulation& simulation, const std::string& what) {
  const Context& context = simulation.state().layout().context();
  const Space& space = context.space;
  const std::array<std::pair<const char*, std::int64_t>, 9> sizes = {
      {{"dimension", space.mesh().dimension},
       {"degree", space.element().degree()},
       {"components", context.unknowns()},
       {"vertices", space.mesh().global_vertices},
       {"nodes", space.global_size()},
       {"cells", space.mesh().global_cells},
       {"nodes_per_cell", space.element().size()},
       {"mesh_revision", simulation.state().mesh_revision()},
       {"is_system", context.settings.is_system ? 1 : 0}}};
  for (const auto& [name, size] : sizes) {
    if (what == name) return size;
  }
  std::vector<std::string> known = list_names();
  for (const auto& size : sizes) known.emplace_back(size.first);
  index_of(known, what, "size or list");
  return static_cast<std::int64_t>(names_in(simulation, what).size());
}

const Balance& balance_of(Simulation& simulation, int unknown) {
  return simulation.state().balance(unknown);
}

double balance_item(Simulation& simulation, int unknown, const std::string& item) {
  const int index = index_of(balance_items(), item, "item of the balance");
  const Balance& balance = balance_of(simulation, unknown);
  const double inflow = std::accumulate(balance.inflow.begin(), balance.inflow.end(), 0.0);
  return std::array{balance.stored, balance.source, inflow, balance.bounds,
                    balance.stored - balance.source - inflow - balance.bounds}[index];
}

double statistic(Simulation& simulation, const std::string& name) {
  return figures().getters[index_of(figures().names, name, "statistic")](simulation);
}

}  // namespace paraflux
