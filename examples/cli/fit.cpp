// The subcommand that fits parameters to measurements.
#include <optional>

#include "examples/cli/commands.h"
#include "examples/cli/console.h"
#include "examples/cli/json.h"
#include "examples/cli/signals.h"

namespace cli {
namespace {

JsonObject fit_json(const client::Solver& solver) {
  const auto result = [&](const char* name) {
    return client::array_of<double>(paraflux_solver_fit_values, solver.get(), name);
  };
  const std::vector<std::string> names = solver.names("fit_parameters");
  const std::vector<double> values = result("value"), errors = result("stderr");
  JsonObject parameters, json;
  for (std::size_t i = 0; i < names.size(); ++i) {
    parameters.add(names[i], JsonObject().add("value", values[i]).add("stderr", errors[i]));
  }
  json.add("status", "ok").add("parameters", parameters);
  json.add_matrix("correlation", result("correlation"), names.size());
  json.add("rms", result("rms")[0]).add("runs", result("runs")[0]);
  return json.add("warnings", solver.names("warnings"));
}

}  // namespace

void fit(const Options& options) {
  std::optional<client::Solver> made;
  Interruptible interruptible;
  const client::Solver& solver = made.emplace(load_problem(options));
  interruptible.attach(solver.get());
  const int level = options.quiet ? PARAFLUX_LOG_WARNING : PARAFLUX_LOG_INFO;
  client::check(paraflux_solver_set_log(solver.get(), level, show_line, nullptr));
  client::check(paraflux_solver_fit(solver.get()));

  const std::string text = client::text_of(paraflux_solver_fit_text, solver.get());
  if (!options.json) return print(text);
  if (!options.quiet) tell(text);
  print(fit_json(solver).text() + "\n");
}

}  // namespace cli
