// The keys that name parameters: events, sensitivities and the fit.

#include <algorithm>
#include <limits>

#include "lib/problem/resolve.h"
#include "lib/problem/sheet.h"
#include "lib/problem/wide_file.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

using Words = std::vector<std::string>;

bool contains(const Words& words, const std::string& word) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

/// Definitions as hosts name them: `k`, or `steel.k` for that of a region.
class Parameters {
 public:
  Parameters(const Entries& entries, const Settings& settings) : entries_(entries) {
    add("", settings.definitions);
    for (const RegionSettings& region : settings.regions)
      add(region.name + ".", region.definitions);
  }

  /// Refuses a `name`, given at `key`, that is no parameter.
  void check(const KeyPath& key, const std::string& name) const {
    if (contains(numbers_, name)) return;
    if (contains(formulas_, name)) {
      entries_.blame(
          key, "'{}' is an expression, not a parameter; define it as a number, without quotes",
          excerpt(name));
    }
    entries_.blame(key, "'{}' is not a parameter, which is a number in [define]. {}", excerpt(name),
                   suggest(name, numbers_));
  }

  /// A table or a field stands for all its values.
  Words list(const KeyPath& key) const {
    Words names;
    for (const std::string& name : entries_.words(key)) {
      if (!entries_.has({"table", name}) && !entries_.has({"field", name})) check(key, name);
      if (contains(names, name)) entries_.blame(key, "'{}' is listed twice", excerpt(name));
      names.push_back(name);
    }
    return names;
  }

  std::map<std::string, double> values(const KeyPath& table) const {
    std::map<std::string, double> found;
    for (const std::string& name : entries_.names(table)) {
      check(child(table, name), name);
      found[name] = entries_.get<double>(child(table, name)).value_or(0);
    }
    return found;
  }

 private:
  void add(const std::string& prefix, const std::map<std::string, Definition>& definitions) {
    for (const auto& [name, definition] : definitions) {
      (std::holds_alternative<double>(definition) ? numbers_ : formulas_).push_back(prefix + name);
    }
  }

  const Entries& entries_;
  Words numbers_, formulas_;
};

EventSettings event_settings(const Entries& entries, const KeyPath& table,
                             const Parameters& parameters) {
  const std::optional<Formula> when = entries.formula(child(table, "when"));
  if (!when) entries.blame(child(table, "when"), "missing; give a condition, such as \"t > 10\"");
  EventSettings event{table[1], *when, {}};
  const KeyPath set = child(table, "set");
  for (const std::string& name : entries.names(set)) {
    parameters.check(child(set, name), name);
    event.set.emplace_back(name, entries.formula(child(set, name)).value_or(Formula()));
  }
  return event;
}

/// What only a fit needs, such as data within the times of the run, is checked when it starts.
FitSettings fit_settings(const Entries& entries, const Parameters& parameters) {
  FitSettings fit;
  fit.parameters = parameters.list({"fit", "parameters"});
  fit.lower = parameters.values({"fit", "lower"});
  fit.upper = parameters.values({"fit", "upper"});
  for (const auto& [name, lower] : fit.lower) {
    const auto upper = fit.upper.find(name);
    if (upper == fit.upper.end() || lower < upper->second) continue;
    entries.blame({"fit", "lower", name}, "{} is not below {} = {}", lower,
                  spell({"fit", "upper", name}), upper->second);
  }
  const Words reports = entries.names({"report"});
  for (const std::string& name : entries.names({"fit", "sigma"})) {
    const KeyPath key = {"fit", "sigma", name};
    if (!contains(reports, name)) {
      entries.blame(key, "'{}' is not a report. {}", excerpt(name), suggest(name, reports));
    }
    fit.sigma[name] = entries.get<double>(key).value_or(0);
  }
  fit.plot = output_path(entries, {"fit", "plot"}, ".png");
  if (entries.has({"fit", "data"})) {
    fit.data = read_input(entries, {"fit", "data"}, [&](const std::filesystem::path& path) {
      return parse_measurements(read_sheet(path), path.string(), reports);
    });
  }
  return fit;
}

}  // namespace

void resolve_parameter_uses(const Entries& entries, Settings& settings) {
  const Parameters parameters(entries, settings);
  for (const std::string& name : entries.names({"event"})) {
    settings.events.push_back(event_settings(entries, {"event", name}, parameters));
  }
  settings.sensitivities = parameters.list({"sensitivity", "parameters"});
  settings.fit = fit_settings(entries, parameters);
}

}  // namespace paraflux
