#include "lib/problem/resolve.h"

#include <algorithm>
#include <cmath>

#include "lib/problem/image.h"
#include "lib/problem/sheet.h"
#include "lib/problem/table_file.h"
#include "lib/problem/wide_file.h"
#include "lib/support/limits.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

using Path = std::filesystem::path;

constexpr double max_fixed_steps = 1e15;  // more could not be told apart in a double
constexpr double max_output_times = 1e7;
/// Of space.rtol. With all of it, the error in time of a travelling front leaves none for the mesh.
constexpr double share_of_time = 1.0 / 3;

std::vector<double> ascending(std::vector<double> times) {
  std::sort(times.begin(), times.end());
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return times;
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

void choose_method(const Entries& entries, TimeSettings& time) {
  using Method = TimeSettings::Method;
  time.a = entries.get<Matrix>({"time", "a"}).value_or(Matrix());
  time.stages = entries.get<int>({"time", "stages"});
  time.method = entries.choice<Method>({"time", "method"});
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
  time.has_end = number("end").has_value();
  time.start = number("start").value_or(time.start);
  time.end = number("end").value_or(std::numeric_limits<double>::infinity());
  if (time.end <= time.start) {
    entries.blame({"time", "end"}, "{} is not later than time.start = {}", time.end, time.start);
  }
  choose_method(entries, time);
  time.step = number("step");
  if (const auto total = entries.get<double>({"space", "rtol"})) time.rtol = *total * share_of_time;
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

SolverSettings solver_settings(const Entries& entries) {
  SolverSettings solver;
  solver.linear = entries.choice<SolverSettings::Linear>({"solver", "linear"});
  solver.threads = entries.get<int>({"solver", "threads"}).value_or(solver.threads);
  const KeyPath key = {"solver", "parameters"};
  solver.parameters = entries.get<Path>(key).value_or(Path());
  std::error_code error;
  if (entries.has(key) && !std::filesystem::exists(solver.parameters, error) && !error) {
    entries.blame(key, "{}: no such file", solver.parameters.string());
  }
  return solver;
}

/// What a report at a point gives without `of`.
std::string default_probe(const Entries& entries, const KeyPath& table) {
  const std::vector<std::string> unknowns = entries.names({"unknown"});
  if (unknowns.size() == 1) return unknowns[0];
  if (unknowns.empty() || entries.has({"unknown", "u"})) return "u";
  entries.blame(child(table, "of"), "missing; say what to report, such as of = \"{}\"",
                unknowns[0]);
}

/// `dimension` is 0 while it is unknown.
ReportSettings report_settings(const Entries& entries, const KeyPath& table, int dimension) {
  const std::vector<const char*> kinds = {"at", "integral", "min", "max"};
  const int kind = entries.alternative(table, kinds);
  if (kind < 0) entries.blame(table, "needs one of at, integral, min and max");
  ReportSettings report;
  report.name = table[1];
  report.kind = static_cast<ReportSettings::Kind>(kind);
  const bool probe = report.kind == ReportSettings::Kind::at;
  const KeyPath stray = child(table, probe ? "over" : "of");
  if (entries.has(stray)) entries.blame(stray, "does not go with {}; remove it", kinds[kind]);
  const KeyPath formula = child(table, probe ? "of" : kinds[kind]);
  const std::optional<Formula> given = entries.formula(formula);
  report.formula = given ? *given : Formula{spell(formula), default_probe(entries, table)};
  report.over = entries.get<std::string>(child(table, "over"));
  if (probe) report.point = coordinates(entries, child(table, "at"), dimension);
  return report;
}

OutputSettings output_settings(const Entries& entries, const Settings& settings) {
  OutputSettings output;
  output.nodes = output_path(entries, {"output", "nodes"});
  output.series = output_path(entries, {"output", "series"}, ".pvd");
  output.history = output_path(entries, {"output", "history"});
  output.plot = output_path(entries, {"output", "plot"}, ".png");
  output.plot_mesh =
      entries.get<bool>({"output", "plot_mesh"}).value_or(settings.adaptation.rtol.has_value());
  output.checkpoint = output_path(entries, {"output", "checkpoint"});
  output.times = ascending(entries.list({"output", "times"}));
  output.every = entries.get<double>({"output", "every"});
  if (!output.times.empty()) entries.alternative({"output"}, {"times", "every"});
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

TableSettings table_from_file(const Entries& entries, const KeyPath& table) {
  const KeyPath file = child(table, "file"), key = child(table, "columns");
  const std::optional<Names> names = entries.get<Names>(key);
  if (!names) return read_input(entries, file, read_table);
  if (names->size() != 2)
    entries.blame(key, "needs two columns, for x and y, not {}", names->size());
  std::array<Column, 2> columns;
  for (std::size_t i = 0; i < 2; ++i) {
    const Literal& name = (*names)[i];
    columns[i] = {name.kind == Literal::Kind::number ? "" : name.text, 0};
    const double number = parse_real(name.text).value_or(0);
    if (number >= 1 && number <= 1e6 && number == std::floor(number)) {
      columns[i].number = static_cast<std::size_t>(number);
    } else if (columns[i].header.empty()) {
      entries.blame(key, "{} is no column; they are numbered from 1", name.text);
    }
  }
  const Path path = entries.get<Path>(file).value_or(Path());
  const std::string bytes = read_input(entries, file, read_sheet);
  return read_input(entries, key,
                    [&](const Path&) { return parse_columns(bytes, path.string(), columns); });
}

}  // namespace

Path output_path(const Entries& entries, const KeyPath& key, const std::string& extension) {
  Path path = entries.get<Path>(key).value_or(Path());
  const std::string given = lower_case(path.extension().string());
  if (!extension.empty() && !given.empty() && given != extension) {
    entries.blame(key, "the name must end in {}, not in {}", extension, excerpt(given));
  }
  return path;
}

std::vector<double> coordinates(const Entries& entries, const KeyPath& key, int dimension) {
  std::vector<double> point = entries.list(key);
  const int size = static_cast<int>(point.size());
  if (size == 0 || (dimension != 0 && size != dimension)) {
    entries.blame(key, "needs one coordinate for each axis of the mesh{}, not {}",
                  dimension == 0 ? "" : fmt::format(": {}", dimension), size);
  }
  return point;
}

TableSettings table_settings(const Entries& entries, const KeyPath& table) {
  const KeyPath x = child(table, "x"), y = child(table, "y"), file = child(table, "file");
  entries.alternative(table, {"file", "x"});
  entries.alternative(table, {"file", "y"});
  TableSettings points;
  if (entries.has(file)) {
    points = table_from_file(entries, table);
  } else {
    if (entries.has(child(table, "columns"))) {
      entries.blame(child(table, "columns"), "applies only to a table from a file");
    }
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
      entries.choice<TableSettings::Interpolation>(child(table, "interpolation"));
  points.periodic = entries.get<bool>(child(table, "periodic")).value_or(false);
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
  settings.upwind = entries.get<int>({"space", "upwind"}) != 1;
  settings.adaptation = {entries.get<double>({"space", "rtol"}),
                         entries.get<int>({"space", "max_nodes"})};
  if (settings.adaptation.max_nodes && !settings.adaptation.rtol) {
    entries.blame({"space", "max_nodes"}, "applies only to a mesh that adapts; set space.rtol too");
  }
  if (settings.adaptation.rtol && settings.mesh.dimension > 3) {
    entries.blame({"space", "rtol"}, "a mesh adapts in up to three dimensions, not in {}",
                  settings.mesh.dimension);
  }
  resolve_equations(entries, settings);
  settings.solver = solver_settings(entries);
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
  resolve_parameter_uses(entries, settings);
  return settings;
}

}  // namespace paraflux
