// The subcommand that measures orders of convergence.
#include <array>
#include <cmath>
#include <optional>

#include "examples/cli/commands.h"
#include "examples/cli/console.h"
#include "examples/cli/json.h"
#include "examples/cli/signals.h"

namespace cli {
namespace {

constexpr std::array norms = {"w1inf", "max_regularity", "l2", "energy"};

/// Unless the problem names a plot, one goes to the working directory. Returns its name, if any.
std::string add_default_plot(const client::Problem& problem, const Options& options) {
  if (options.json || client::result_of<int>(paraflux_problem_has, problem.get(), "verify.plot")) {
    return {};
  }
  std::string name = "verify_" + options.study + ".png";
  client::check(paraflux_problem_set(problem.get(), "verify.plot", name.c_str()));
  return name;
}

std::vector<JsonObject> levels_of(const client::Solver& solver) {
  std::vector<JsonObject> levels;
  const auto add_column = [&](const char* name) {
    const auto values = client::array_of<double>(paraflux_solver_study_values, solver.get(), name);
    levels.resize(values.size());
    for (std::size_t i = 0; i < values.size(); ++i) levels[i].add(name, values[i]);
  };
  for (const char* name : {"step", "steps", "h", "dofs"}) add_column(name);
  for (const char* name : norms) add_column(name);
  return levels;
}

JsonObject study_json(const client::Solver& solver, const Options& options) {
  JsonObject orders, predictions, verdicts, json;
  for (const char* norm : norms) {
    double observed = 0, predicted = 0;
    int missed = 0;
    client::check(paraflux_solver_study_order(solver.get(), norm, &observed, &predicted, &missed));
    orders.add(norm, observed);
    predictions.add(norm, predicted);
    verdicts.add(norm, std::isnan(observed) ? "unknown" : missed != 0 ? "missed" : "reached");
  }
  json.add("status", "ok").add("study", options.study).add("levels", levels_of(solver));
  json.add("orders", orders).add("predicted", predictions).add("verdict", verdicts);
  return json.add("warnings", solver.names("warnings"));
}

}  // namespace

void verify(const Options& options) {
  std::optional<client::Solver> made;
  Interruptible interruptible;
  const client::Problem problem = load_problem(options);
  const std::string plot = add_default_plot(problem, options);
  const client::Solver& solver = made.emplace(problem);
  interruptible.attach(solver.get());
  const int level = options.quiet ? PARAFLUX_LOG_WARNING : PARAFLUX_LOG_INFO;
  client::check(paraflux_solver_set_log(solver.get(), level, show_line, nullptr));
  with_progress(solver, options,
                [&] { return paraflux_solver_verify(solver.get(), options.study.c_str()); });

  const std::string text = client::text_of(paraflux_solver_study_text, solver.get());
  if (options.json) {
    if (!options.quiet) tell(text);
    return print(study_json(solver, options).text() + "\n");
  }
  print(text);
  if (!options.quiet && !plot.empty()) tell("The plot is in " + plot + "\n");
}

}  // namespace cli
