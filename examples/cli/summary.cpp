#include "examples/cli/summary.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace cli {
namespace {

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
  text += line("balance", family_text(solver, "balance.", 6));
  const std::vector<std::string> parts = solver.names("parts");
  for (std::size_t i = 0; i < parts.size() && parts.size() > 1; ++i) {
    const client::Flow flow = solver.flow(parts[i]);
    text += line(i == 0 ? "inflow" : "", fmt::format("{}: {:.6g}, now at the rate {:.6g}", parts[i],
                                                     flow.total, flow.rate));
  }
  if (with_phases) text += line("seconds", family_text(solver, "seconds.", 3));
  return text + report_text(solver);
}

void add_summary(JsonObject& json, const client::Solver& solver) {
  constexpr std::array reasons = {"unfinished", "end", "stop_when", "steady"};
  JsonObject reports, flows;
  for (const std::string& name : solver.names("reports")) reports.add(name, solver.report(name));
  for (const std::string& part : solver.names("parts")) {
    const client::Flow flow = solver.flow(part);
    flows.add(part, JsonObject().add("total", flow.total).add("rate", flow.rate));
  }
  json.add("t", solver.time()).add("dofs", solver.statistic("dofs")).add("report", reports);
  json.add("stats", family_json(solver, ""));
  json.add("finished", reasons.at(solver.finished()));
  json.add("phases", family_json(solver, "seconds."));
  json.add("balance", family_json(solver, "balance.")).add("flow", flows);
  json.add("eigenvalues", family_json(solver, "eigenvalue."));
}

}  // namespace cli
