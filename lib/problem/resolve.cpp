#include "lib/problem/resolve.h"

#include <algorithm>
#include <cmath>

#include "lib/problem/image.h"
#include "lib/problem/table_file.h"
#include "lib/support/limits.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

using Path = std::filesystem::path;

constexpr double max_fixed_steps = 1e15;  // more could not be told apart in a double
constexpr double max_output_times = 1e7;

template <typename Enum>
Enum choice(const Entries& entries, const KeyPath& path) {
  return static_cast<Enum>(entries.get<int>(path).value_or(0));
}

/// Which of several alternatives `table` has, or -1 for none.
int alternative(const Entries& entries, const KeyPath& table,
                const std::vector<const char*>& names) {
  int found = -1;
  for (int i = 0; i < static_cast<int>(names.size()); ++i) {
    if (!entries.has(child(table, names[i]))) continue;
    if (found >= 0) {
      entries.blame(child(table, names[i]), "{} is set too; keep one of them",
                    spell(child(table, names[found])));
    }
    found = i;
  }
  return found;
}

std::vector<double> ascending(std::vector<double> times) {
  std::sort(times.begin(), times.end());
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return times;
}

/// Calls `read` on the file that a key names, and blames the key for what goes wrong.
template <typename Reader>
auto read_input(const Entries& entries, const KeyPath& key, Reader read) {
  try {
    return read(entries.get<Path>(key).value_or(Path()));
  } catch (const Error& error) {
    entries.blame(key, "{}", error.what());
  }
}

std::map<std::string, Definition> definitions(const Entries& entries, const KeyPath& table) {
  std::map<std::string, Definition> found;
  for (const std::string& name : entries.names(table)) {
    const KeyPath key = child(table, name);
    for (const char* other : {"table", "field"}) {
      if (entries.has({other, name})) entries.blame(key, "a {} has this name too", other);
    }
    if (const auto formula = entries.formula(key)) found[name] = *formula;
    if (const auto number = entries.get<double>(key)) found[name] = *number;
  }
  return found;
}

FieldSettings field_settings(const Entries& entries, const KeyPath& field) {
  if (entries.has({"table", field[1]})) entries.blame(field, "a table has this name too");
  const auto values = entries.get<std::shared_ptr<const FieldSettings>>(child(field, "values"));
  if (values) return **values;
  if (!entries.has(child(field, "file"))) {
    entries.blame(field, "needs an image as its file, or values from the host");
  }
  return read_input(entries, child(field, "file"), read_image);
}

Terms terms(const Entries& entries, const KeyPath& table) {
  alternative(entries, table, {"flux", "energy"});
  alternative(entries, table, {"storage", "capacity"});
  const auto term = [&](const char* name) { return entries.formula(child(table, name)); };
  return {term("flux"),
          term("energy"),
          term("storage"),
          term("capacity"),
          term("source"),
          term("initial"),
          term("exact"),
          {},
          {}};
}

/// Whether the regions that have a term cover the mesh is for the model to say.
void check_required_terms(const Entries& entries, const Settings& settings) {
  const auto anywhere = [&](std::optional<Formula> Terms::*term) {
    return (settings.unknowns[0].terms.*term).has_value() ||
           std::any_of(settings.regions.begin(), settings.regions.end(),
                       [&](const auto& region) { return (region.terms[0].*term).has_value(); });
  };
  if (!anywhere(&Terms::flux) && !anywhere(&Terms::energy)) {
    refuse(
        "equation.flux: missing; give it or equation.energy. The heat equation has flux = \"p\"");
  }
  if (settings.manufacture && !anywhere(&Terms::exact)) {
    entries.blame({"equation", "manufacture"}, "needs equation.exact, the solution to aim at");
  }
  if (!anywhere(&Terms::initial) && !anywhere(&Terms::exact)) {
    refuse("equation.initial: missing; give the solution at the start, or equation.exact");
  }
}

BoundarySettings boundary_settings(const Entries& entries, const KeyPath& part, bool manufacture) {
  if (alternative(entries, part, {"dirichlet", "inflow"}) < 0 && !manufacture) {
    entries.blame(part, "needs dirichlet or inflow; an insulated wall has inflow = 0");
  }
  const auto term = [&](const char* name) { return entries.formula(child(part, name)); };
  if (part[1] == "default" && term("where")) {
    entries.blame(child(part, "where"), "default takes all facets that are left; use another name");
  }
  return {part[1], term("where"), {{term("dirichlet"), term("inflow"), {}, {}}}};
}

void choose_method(const Entries& entries, TimeSettings& time) {
  using Method = TimeSettings::Method;
  time.a = entries.get<Matrix>({"time", "a"}).value_or(Matrix());
  time.stages = entries.get<int>({"time", "stages"});
  time.method = choice<Method>(entries, {"time", "method"});
  if (time.a.empty()) {
    if (time.method != Method::tableau) return;
    entries.blame({"time", "method"}, "\"tableau\" needs the matrix time.a");
  }
  if (entries.has({"time", "method"}) && time.method != Method::tableau) {
    entries.blame({"time", "a"}, "applies only when time.method is \"tableau\"");
  }
  time.method = Method::tableau;
  if (time.stages && *time.stages != static_cast<int>(time.a.size())) {
    entries.blame({"time", "stages"}, "is {}, but time.a has {} rows", *time.stages, time.a.size());
  }
}

/// Refuses an interval that cuts the run into more than `limit` pieces, or that time cannot
/// resolve.
void check_interval(const Entries& entries, const KeyPath& key, const TimeSettings& time,
                    double limit) {
  const std::optional<double> interval = entries.get<double>(key);
  if (!interval) return;
  if (time.start + *interval == time.start) {
    entries.blame(key, "{} is lost in round-off beside time.start = {}", *interval, time.start);
  }
  if (std::isfinite(time.end) && (time.end - time.start) / limit > *interval) {
    entries.blame(key, "{} cuts the run to time.end = {} into more than {:g} pieces", *interval,
                  time.end, limit);
  }
}

TimeSettings time_settings(const Entries& entries) {
  const auto number = [&](const char* name) { return entries.get<double>({"time", name}); };
  TimeSettings time;
  if (!number("end")) refuse("time.end: missing; give the last time, or inf for the steady state");
  time.start = number("start").value_or(time.start);
  time.end = number("end").value_or(time.end);
  if (time.end <= time.start) {
    entries.blame({"time", "end"}, "{} is not later than time.start = {}", time.end, time.start);
  }
  choose_method(entries, time);
  time.step = number("step");
  time.rtol = number("rtol").value_or(time.rtol);
  time.atol = number("atol");
  time.max_step = number("max_step");
  if (time.max_step && std::isinf(*time.max_step)) time.max_step.reset();
  if (time.step && time.max_step && *time.step > *time.max_step) {
    entries.blame({"time", "step"}, "{} exceeds time.max_step = {}", *time.step, *time.max_step);
  }
  check_interval(entries, {"time", "step"}, time, max_fixed_steps);
  check_interval(entries, {"time", "max_step"}, time, max_fixed_steps);
  time.stops = ascending(entries.list({"time", "stops"}));
  time.stop_when = entries.formula({"time", "stop_when"});
  return time;
}

/// `dimension` is 0 while it is unknown.
ReportSettings report_settings(const Entries& entries, const KeyPath& table, int dimension) {
  const std::vector<const char*> kinds = {"at", "integral", "min", "max"};
  const int kind = alternative(entries, table, kinds);
  if (kind < 0) entries.blame(table, "needs one of at, integral, min and max");
  ReportSettings report;
  report.name = table[1];
  report.kind = static_cast<ReportSettings::Kind>(kind);
  const bool probe = report.kind == ReportSettings::Kind::at;
  const KeyPath stray = child(table, probe ? "over" : "of");
  if (entries.has(stray)) entries.blame(stray, "does not go with {}; remove it", kinds[kind]);
  const KeyPath formula = child(table, probe ? "of" : kinds[kind]);
  report.formula = entries.formula(formula).value_or(Formula{spell(formula), "u"});
  report.over = entries.get<std::string>(child(table, "over"));
  report.point = entries.list(child(table, "at"));
  const int size = static_cast<int>(report.point.size());
  if (probe && (size == 0 || (dimension != 0 && size != dimension))) {
    entries.blame(child(table, "at"), "needs one coordinate for each axis of the mesh{}, not {}",
                  dimension == 0 ? "" : fmt::format(": {}", dimension), size);
  }
  return report;
}

Path output_path(const Entries& entries, const KeyPath& key, const std::string& extension = "") {
  Path path = entries.get<Path>(key).value_or(Path());
  const std::string given = lower_case(path.extension().string());
  if (!extension.empty() && !given.empty() && given != extension) {
    entries.blame(key, "the name must end in {}, not in {}", extension, excerpt(given));
  }
  return path;
}

OutputSettings output_settings(const Entries& entries, const Settings& settings) {
  OutputSettings output;
  output.nodes = output_path(entries, {"output", "nodes"});
  output.series = output_path(entries, {"output", "series"}, ".pvd");
  output.history = output_path(entries, {"output", "history"});
  output.plot = output_path(entries, {"output", "plot"}, ".png");
  output.checkpoint = output_path(entries, {"output", "checkpoint"});
  output.times = ascending(entries.list({"output", "times"}));
  output.every = entries.get<double>({"output", "every"});
  if (!output.times.empty()) alternative(entries, {"output"}, {"times", "every"});
  check_interval(entries, {"output", "every"}, settings.time, max_output_times);
  if (!output.series.empty() && settings.mesh.dimension > 3) {
    entries.blame({"output", "series"},
                  "ParaView has no cells beyond three dimensions; use output.nodes or output.plot");
  }
  return output;
}

/// Through links too. A device, such as /dev/null, may be used many times.
bool same_file(const Path& a, const Path& b) {
  std::error_code error;
  if (std::filesystem::is_other(a, error)) return false;
  if (a == b || std::filesystem::equivalent(a, b, error)) return true;
  const Path real = std::filesystem::weakly_canonical(a, error);
  return !error && real == std::filesystem::weakly_canonical(b, error);
}

void check_outputs_distinct(const Entries& entries, const Path& file) {
  for (const auto& [key, entry] : entries.all()) {
    const Path* path = std::get_if<Path>(&entry.value);
    if (!path || path->empty() || find_key(key)->kind != KeyType::output_path) continue;
    if (!file.empty() && same_file(*path, file)) {
      entries.blame(key, "would overwrite the problem file; choose another path");
    }
    for (const auto& [other_key, other] : entries.all()) {
      const Path* taken = std::get_if<Path>(&other.value);
      if (!taken || taken == path || taken->empty() || !same_file(*path, *taken)) continue;
      entries.blame(key, "{} is also {}; choose another path", path->string(), spell(other_key));
    }
  }
}

}  // namespace

TableSettings table_settings(const Entries& entries, const KeyPath& table) {
  const KeyPath x = child(table, "x"), y = child(table, "y"), file = child(table, "file");
  alternative(entries, table, {"file", "x"});
  alternative(entries, table, {"file", "y"});
  TableSettings points;
  if (entries.has(file)) {
    points = read_input(entries, file, read_table);
  } else {
    if (!entries.has(x) || !entries.has(y)) entries.blame(table, "needs x and y, or a file");
    points.x = entries.list(x);
    points.y = entries.list(y);
    if (points.x.size() != points.y.size()) {
      entries.blame(y, "has {} entries, but x has {}", points.y.size(), points.x.size());
    }
    if (const auto fault = put_in_order(points)) {
      entries.blame(x, "entry {}: {}", fault->point + 1, fault->what);
    }
  }
  points.interpolation =
      choice<TableSettings::Interpolation>(entries, child(table, "interpolation"));
  return points;
}

Settings make_settings(const Entries& entries, const std::shared_ptr<const MeshArrays>& arrays,
                       const Path& file) {
  Settings settings;
  settings.mesh = mesh_settings(entries, arrays);
  settings.degree = entries.get<int>({"space", "degree"}).value_or(settings.degree);
  if (settings.mesh.dimension > 3 && settings.degree > max_degree_beyond_3d) {
    entries.blame({"space", "degree"}, "{} is out of range; beyond three dimensions it is 1 to {}",
                  settings.degree, max_degree_beyond_3d);
  }
  settings.lumped = entries.get<int>({"space", "mass"}) == 1;
  settings.definitions = definitions(entries, {"define"});
  settings.unknowns[0].terms = terms(entries, {"equation"});
  settings.manufacture = entries.get<bool>({"equation", "manufacture"}).value_or(false);
  settings.ellipticity = choice<Ellipticity>(entries, {"equation", "ellipticity"});
  for (const std::string& name : entries.names({"region"})) {
    settings.regions.push_back({name,
                                entries.formula({"region", name, "where"}),
                                {terms(entries, {"region", name})},
                                definitions(entries, {"region", name, "define"})});
  }
  check_required_terms(entries, settings);
  for (const std::string& name : entries.names({"boundary"})) {
    settings.boundaries.push_back(
        boundary_settings(entries, {"boundary", name}, settings.manufacture));
  }
  settings.time = time_settings(entries);
  for (const std::string& name : entries.names({"report"})) {
    settings.reports.push_back(report_settings(entries, {"report", name}, settings.mesh.dimension));
  }
  settings.output = output_settings(entries, settings);
  settings.verify = {entries.get<int>({"verify", "levels"}).value_or(0),
                     entries.get<double>({"verify", "p"}).value_or(0),
                     entries.get<double>({"verify", "q"}).value_or(0),
                     output_path(entries, {"verify", "plot"}, ".png")};
  check_outputs_distinct(entries, file);
  for (const std::string& name : entries.names({"table"})) {
    settings.tables[name] = table_settings(entries, {"table", name});
  }
  for (const std::string& name : entries.names({"field"})) {
    settings.fields[name] = field_settings(entries, {"field", name});
  }
  return settings;
}

}  // namespace paraflux
