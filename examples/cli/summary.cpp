#include "examples/cli/summary.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace cli {
namespace {

constexpr std::array balance_items = {"stored", "source", "inflow", "bounds", "imbalance"};

/// The statistics whose names are `prefix` and one more word, under that word.
std::vector<std::pair<std::string, double>> family(const client::Solver& solver,
                                                   const std::string& prefix) {
  std::vector<std::pair<std::string, double>> members;
  for (const std::string& name : solver.names("statistics")) {
    if (name.rfind(prefix, 0) == 0 && name.find('.', prefix.size()) == std::string::npos) {
      members.emplace_back(name.substr(prefix.size()), solver.statistic(name));
    }
  }
  return members;
}

JsonObject family_json(const client::Solver& solver, const std::string& prefix) {
  JsonObject json;
  for (const auto& [name, value] : family(solver, prefix)) json.add(name, value);
  return json;
}

std::string family_text(const client::Solver& solver, const std::string& prefix, int digits) {
  std::string text;
  for (const auto& [name, value] : family(solver, prefix)) {
    text += fmt::format("{}{} {:.{}g}", text.empty() ? "" : ", ", name, value, digits);
  }
  return text;
}

std::string line(const char* title, const std::string& text) {
  return fmt::format("  {:<13}{}\n", title, text);
}

/// `label` stands before each line, to tell the unknowns of a system apart.
std::string balance_text(const client::Solver& solver, const std::string& unknown,
                         const std::string& label) {
  std::string items;
  for (const char* item : balance_items) {
    const double value = solver.balance(item, unknown);
    if (value == 0 && item == std::string("bounds")) continue;
    items += fmt::format("{}{} {:.6g}", items.empty() ? "" : ", ", item, value);
  }
  std::string text = line("balance", label + items);
  const std::vector<std::string> parts = solver.names("parts");
  const char* title = "inflow";
  for (std::size_t i = 0; i < parts.size() && parts.size() > 1; ++i) {
    const client::Flow flow = solver.flow(parts[i], unknown);
    if (!label.empty() && flow.total == 0 && flow.rate == 0) continue;
    text += line(std::exchange(title, ""), fmt::format("{}{}: {:.6g}, now at the rate {:.6g}",
                                                       label, parts[i], flow.total, flow.rate));
  }
  return text;
}

std::string event_text(const client::Solver& solver) {
  const int64_t count = solver.count("events");
  if (count == 0) return {};
  return line("events",
              fmt::format("{} fired; the last was {} at t = {:.10g}", count,
                          client::text_of(paraflux_solver_name, solver.get(), "events", count - 1),
                          solver.event_time(count - 1)));
}

std::string accuracy_text(const client::Solver& solver) {
  std::string text;
  for (const auto& [name, value] : family(solver, "error.")) {
    if (std::isnan(value)) continue;
    text += line("error", fmt::format("about {:.2g} in {}, relative, in L2", value, name));
  }
  if (solver.statistic("remeshes") == 0) return text;
  return text +
         line("mesh", fmt::format("changed {} times, with {:.0f} unknowns on average",
                                  solver.statistic("remeshes"), solver.statistic("mean_dofs")));
}

JsonObject balance_json(const client::Solver& solver, const std::string& unknown) {
  JsonObject json;
  for (const char* item : balance_items) json.add(item, solver.balance(item, unknown));
  return json;
}

JsonObject flow_json(const client::Solver& solver, const std::string& unknown) {
  JsonObject json;
  for (const std::string& part : solver.names("parts")) {
    const client::Flow flow = solver.flow(part, unknown);
    json.add(part, JsonObject().add("total", flow.total).add("rate", flow.rate));
  }
  return json;
}

/// In a system, with a member for each unknown.
JsonObject by_unknown(const client::Solver& solver,
                      JsonObject (*make)(const client::Solver&, const std::string&)) {
  if (solver.count("is_system") == 0) return make(solver, "");
  JsonObject json;
  for (const std::string& unknown : solver.names("unknowns")) {
    json.add(unknown, make(solver, unknown));
  }
  return json;
}

std::vector<JsonObject> events_json(const client::Solver& solver) {
  std::vector<JsonObject> events;
  for (const std::string& name : solver.names("events")) {
    const double t = solver.event_time(static_cast<int64_t>(events.size()));
    events.emplace_back().add("name", name).add("t", t);
  }
  return events;
}

std::string report_text(const client::Solver& solver) {
  const std::vector<std::string> names = solver.names("reports");
  std::size_t width = 0;
  for (const std::string& name : names) width = std::max(width, name.size());
  std::string text;
  for (const std::string& name : names) {
    text += fmt::format("{:<{}} = {:.10g}\n", name, width, solver.report(name));
  }
  return text;
}

}  // namespace

std::string summary_text(const client::Solver& solver, bool with_phases) {
  constexpr std::array endings = {"Came to", "Reached", "Stopped by time.stop_when at",
                                  "Steady at"};
  const auto get = [&solver](const char* name) { return solver.statistic(name); };
  std::string text =
      fmt::format("{} t = {:.10g} in {:.3g} s, with {} unknowns\n", endings.at(solver.finished()),
                  solver.time(), get("seconds"), get("dofs"));
  text += line("steps",
               fmt::format("{} and {} rejected; {} Newton and {} linear iterations", get("steps"),
                           get("rejected"), get("newton_iterations"), get("linear_iterations")));
  text += line("eigenvalues",
               fmt::format("{:.4g} to {:.4g}; largest gradient {:.4g}", get("eigenvalue.min"),
                           get("eigenvalue.max"), get("largest_gradient")));
  for (const std::string& unknown : solver.names("unknowns")) {
    text += balance_text(solver, unknown, solver.count("is_system") != 0 ? unknown + ": " : "");
  }
  text += event_text(solver) + accuracy_text(solver);
  if (with_phases) text += line("seconds", family_text(solver, "seconds.", 3));
  return text + report_text(solver);
}

void add_summary(JsonObject& json, const client::Solver& solver) {
  constexpr std::array reasons = {"unfinished", "end", "stop_when", "steady"};
  JsonObject reports;
  for (const std::string& name : solver.names("reports")) reports.add(name, solver.report(name));
  json.add("t", solver.time()).add("dofs", solver.statistic("dofs")).add("report", reports);
  json.add("stats", family_json(solver, ""));
  json.add("finished", reasons.at(solver.finished()));
  json.add("phases", family_json(solver, "seconds."));
  json.add("balance", by_unknown(solver, balance_json)).add("flow", by_unknown(solver, flow_json));
  json.add("eigenvalues", family_json(solver, "eigenvalue."));
  json.add("error", family_json(solver, "error."));
  json.add("events", events_json(solver)).add("warnings", solver.names("warnings"));
}

}  // namespace cli
