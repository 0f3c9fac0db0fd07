#include "lib/api/inquiry.h"

#include <algorithm>
#include <functional>
#include <numeric>

#include "lib/api/counters.h"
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

double total_inflow(const Balance& balance) {
  return std::accumulate(balance.inflow.begin(), balance.inflow.end(), 0.0);
}

Figures list_figures() {
  Figures all;
  for (const Counter& counter : counters) {
    all.add(counter.name, [counter](Simulation& s) { return s.statistics().*counter.member; });
  }
  all.add("seconds", [](Simulation& s) { return s.record().seconds; });
  all.add("dofs", [](Simulation& s) { return s.context().space.global_size(); });
  all.add("ranks", [](Simulation& s) { return s.context().comm().size(); });
  all.add("stages", [](Simulation& s) { return s.record().stages; });
  all.add("step_size", [](Simulation& s) { return s.record().step_size; });
  all.add("largest_gradient", [](Simulation& s) { return s.spectrum_range().largest_gradient; });
  all.add("eigenvalue.min", [](Simulation& s) { return s.spectrum_range().smallest; });
  all.add("eigenvalue.max", [](Simulation& s) { return s.spectrum_range().largest; });
  all.add("balance.stored", [](Simulation& s) { return s.integrator().balance().stored; });
  all.add("balance.source", [](Simulation& s) { return s.integrator().balance().source; });
  all.add("balance.inflow", [](Simulation& s) { return total_inflow(s.integrator().balance()); });
  all.add("balance.imbalance", [](Simulation& s) {
    const Balance& balance = s.integrator().balance();
    return balance.stored - balance.source - total_inflow(balance);
  });
  for (std::size_t phase = 0; phase < phase_names.size(); ++phase) {
    all.add(fmt::format("seconds.{}", phase_names[phase]),
            [phase](Simulation& s) { return s.statistics().seconds[phase]; });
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

std::vector<std::string> list_names() {
  return {"reports", "statistics", "parameters", "fields", "regions", "parts"};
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

std::vector<std::string> names_in(const Simulation& simulation, const std::string& list) {
  index_of(list_names(), list, "list");
  const Model& model = simulation.context().model;
  if (list == "reports") return simulation.reports().names();
  if (list == "statistics") return figures().names;
  if (list == "parameters") return model.parameter_names;
  if (list == "fields") return model.field_names;
  return list == "regions" ? names_of(model.regions) : names_of(model.parts);
}

std::int64_t count_of(const Simulation& simulation, const std::string& what) {
  const Space& space = simulation.context().space;
  const std::vector<std::pair<const char*, std::int64_t>> sizes = {
      {"dimension", space.mesh().dimension},
      {"degree", space.element().degree()},
      {"components", 1},
      {"vertices", space.mesh().global_vertices},
      {"nodes", space.global_size()},
      {"cells", space.mesh().global_cells},
      {"nodes_per_cell", space.element().size()}};
  std::vector<std::string> known = list_names();
  for (const auto& [name, size] : sizes) {
    if (what == name) return size;
    known.emplace_back(name);
  }
  index_of(known, what, "size or list");
  return static_cast<std::int64_t>(names_in(simulation, what).size());
}

double statistic(Simulation& simulation, const std::string& name) {
  return figures().getters[index_of(figures().names, name, "statistic")](simulation);
}

}  // namespace paraflux
