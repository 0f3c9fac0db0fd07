// The subcommands that take a problem file.
#include <fmt/format.h>

#include <optional>

#include "examples/cli/commands.h"
#include "examples/cli/console.h"
#include "examples/cli/sensitivities.h"
#include "examples/cli/signals.h"
#include "examples/cli/summary.h"

namespace cli {
namespace {

int show_progress(void* bar, double t, double step) {
  static_cast<ProgressBar*>(bar)->update(t, step);
  return 0;
}

void resume(const client::Solver& solver, const Options& options) {
  const bool found = client::result_of<int>(paraflux_solver_resume, solver.get()) != 0;
  if (options.quiet) return;
  tell(found ? fmt::format("Resuming from t = {:.10g}\n", solver.time())
             : "There is no checkpoint yet: starting from the beginning\n");
}

}  // namespace

void show_line(void* /*context*/, int level, const char* line) {
  tell(fmt::format("{}{}\n", level == PARAFLUX_LOG_WARNING ? "paraflux: warning: " : "", line));
}

void with_progress(const client::Solver& solver, const Options& options,
                   const std::function<int()>& call) {
  double start = 0, end = 0;
  client::check(paraflux_solver_time_span(solver.get(), &start, &end));
  ProgressBar bar(start, end);
  if (!options.quiet)
    client::check(paraflux_solver_set_progress(solver.get(), show_progress, &bar));
  client::check(call());
}

client::Problem load_problem(const Options& options) {
  client::Problem problem(
      client::result_of<paraflux_problem*>(paraflux_problem_load, options.file.c_str()));
  for (const std::string& assignment : options.assignments) {
    const std::size_t equals = assignment.find('=');
    if (equals == std::string::npos) {
      throw client::Failure(PARAFLUX_BAD_INPUT,
                            fmt::format("--set {:.80}: expected KEY=VALUE", assignment));
    }
    client::check(paraflux_problem_set(problem.get(), assignment.substr(0, equals).c_str(),
                                       assignment.c_str() + equals + 1));
  }
  client::check(paraflux_problem_set_communicator(problem.get(), options.communicator));
  return problem;
}

void run(const Options& options) {
  std::optional<client::Solver> made;
  Interruptible interruptible;
  const client::Problem problem = load_problem(options);
  const client::Solver& solver = made.emplace(problem);
  interruptible.attach(solver.get());
  const int level = options.verbose ? PARAFLUX_LOG_DEBUG : PARAFLUX_LOG_WARNING;
  client::check(paraflux_solver_set_log(solver.get(), level, show_line, nullptr));
  if (options.resume) resume(solver, options);
  try {
    with_progress(solver, options, [&] { return paraflux_solver_run(solver.get()); });
  } catch (const client::Failure& failure) {
    throw Unfinished(failure, solver);
  }
  const Sensitivities sensitivities(solver, problem);
  if (!options.quiet) tell(summary_text(solver, options.verbose) + sensitivities.text());
  if (options.json) {
    JsonObject json;
    add_summary(json.add("status", "ok"), solver);
    if (!sensitivities.empty()) json.add("sensitivity", sensitivities.json());
    print(json.text() + "\n");
  }
}

void check(const Options& options) {
  const client::Solver solver(load_problem(options));
  const std::string description = client::text_of(paraflux_solver_describe, solver.get());
  const std::vector<std::string> warnings = solver.names("warnings");
  for (const std::string& warning : warnings) {
    show_line(nullptr, PARAFLUX_LOG_WARNING, warning.c_str());
  }
  if (options.json) {
    JsonObject json;
    json.add("status", "ok").add("dofs", solver.statistic("dofs")).add("description", description);
    json.add("warnings", warnings);
    print(json.text() + "\n");
  } else if (!options.quiet) {
    print(description);
  }
}

}  // namespace cli
