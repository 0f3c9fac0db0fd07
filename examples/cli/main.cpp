// The command `paraflux`: its arguments and its exit status. It is a host like any other.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cerrno>
#include <sstream>

#include "examples/cli/commands.h"
#include "examples/cli/console.h"
#include "examples/cli/json.h"
#include "examples/cli/signals.h"

namespace cli {
namespace {

/// What every subcommand on a problem file takes.
CLI::App* add_problem_command(CLI::App& app, const char* name, const char* help, Options& options) {
  CLI::App* command = app.add_subcommand(name, help);
  command->add_option("FILE", options.file, "The problem, in TOML")->required()->type_name("");
  command->add_option("--set", options.assignments, "Set a key; VALUE is TOML, or else a string")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
  command->add_flag("--json", options.json, "Print one JSON object on standard output");
  command->add_flag("-q,--quiet", options.quiet, "Print only warnings and errors");
  return command;
}

void dispatch(int argc, char** argv, Options& options) {
  CLI::App app("Solves du/dt = div f(grad u, u) by finite elements and Radau IIA.", "paraflux");
  app.set_version_flag("--version", std::string("paraflux ") + paraflux_version());
  app.footer("Exit status: 0 done, 2 bad input, 1 any other failure.");
  app.require_subcommand(0, 1);

  CLI::App* runner = add_problem_command(app, "run", "Solve a problem", options);
  runner->add_flag("--resume", options.resume, "Go on from output.checkpoint, if it exists");
  runner->add_flag("-v,--verbose", options.verbose, "Log each step, and the time of each phase")
      ->excludes("--quiet");
  const CLI::App* checker =
      add_problem_command(app, "check", "Validate a problem and describe it", options);
  CLI::App* verifier =
      add_problem_command(app, "verify", "Measure a problem's orders of convergence", options);
  verifier->add_option("--study", options.study, "Halve the step (the default), or refine the mesh")
      ->type_name("")
      ->check(CLI::IsMember({"time", "space"}));
  const CLI::App* fitter =
      add_problem_command(app, "fit", "Fit parameters to measurements", options);
  CLI::App* lister = app.add_subcommand("keys", "List the keys of a problem file");
  lister->add_flag("--markdown", options.markdown, "As Markdown tables");

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    app.exit(request, text, text);
    return print(text.str());
  } catch (const CLI::ParseError& error) {
    options.json = std::find(argv, argv + argc, std::string("--json")) != argv + argc;
    throw client::Failure(PARAFLUX_BAD_INPUT, std::string(error.what()) + "; see paraflux --help");
  }
  if (*runner) return run(options);
  if (*checker) return check(options);
  if (*verifier) return verify(options);
  if (*fitter) return fit(options);
  if (*lister) return list_keys(options);
  throw client::Failure(PARAFLUX_BAD_INPUT, "a subcommand is needed\n" + app.help());
}

/// These may strike one rank alone, while the others wait for it. So that rank speaks for itself
/// and leaves without finalising MPI, which makes the launcher end the others.
bool may_be_alone(int status) {
  return status == PARAFLUX_INTERNAL || status == PARAFLUX_OUT_OF_MEMORY;
}

int report(const client::Failure& failure, const Options& options) {
  if (options.json) {
    JsonObject json;
    json.add("status", paraflux_status_name(failure.status)).add("message", failure.what());
    const auto* unfinished = dynamic_cast<const Unfinished*>(&failure);
    if (unfinished != nullptr) json.add("t", unfinished->t);
    json.add("warnings", unfinished != nullptr ? unfinished->warnings : std::vector<std::string>());
    print(json.text() + "\n");
  }
  if (may_be_alone(failure.status)) set_muted(false);
  tell(std::string("paraflux: ") + failure.what() + "\n");
  return failure.status;
}

/// Returns whether this process has a part in the command.
bool join_ranks(Options& options) {
  int rank = 0, size = 1;
  const int status = paraflux_mpi_start(&options.communicator, &rank, &size);
  set_muted(rank != 0);
  if (status == PARAFLUX_BAD_ARGUMENT && size > 1) {
    tell(std::string("paraflux: warning: rank 0 runs alone: ") + paraflux_last_error() + "\n");
    return rank == 0;
  }
  client::check(status);
  return true;
}

/// Returns a status of the C API.
int execute(int argc, char** argv) {
  Options options;
  try {
    if (join_ranks(options)) dispatch(argc, argv, options);
    return PARAFLUX_OK;
  } catch (const client::Failure& failure) {
    return report(failure, options);
  } catch (const std::exception& error) {
    return report({PARAFLUX_INTERNAL, error.what()}, options);
  }
}

}  // namespace
}  // namespace cli

int main(int argc, char** argv) {
  cli::ignore_write_signals();
  int status = cli::execute(argc, argv);
  if (!cli::output_is_intact() && status == PARAFLUX_OK) {
    if (errno != EPIPE) cli::tell("paraflux: cannot write to standard output\n");
    status = PARAFLUX_OUTPUT_FAILED;
  }
  if (!cli::may_be_alone(status)) paraflux_mpi_finish();
  return status == PARAFLUX_OK ? 0 : status == PARAFLUX_BAD_INPUT ? 2 : 1;
}
