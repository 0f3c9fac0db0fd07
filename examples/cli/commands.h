// The subcommands. Each throws client::Failure, and leaves it to main() to say so.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "examples/cli/client.h"

namespace cli {

struct Options {
  std::string file;
  std::vector<std::string> assignments;  // KEY=VALUE
  std::string study = "time";
  bool json = false, resume = false, verbose = false, quiet = false, markdown = false;
  int communicator = PARAFLUX_SERIAL;
};

/// A failure after the run had come to the time `t`, with these warnings.
struct Unfinished : client::Failure {
  Unfinished(const client::Failure& failure, const client::Solver& solver)
      : Failure(failure), t(solver.time()), warnings(solver.names("warnings")) {}
  double t;
  std::vector<std::string> warnings;
};

/// The file, with the assignments and the communicator.
client::Problem load_problem(const Options& options);

/// The log callback, which writes to standard error.
void show_line(void* context, int level, const char* line);

/// Makes a call of the C API that moves in time, under a progress bar.
void with_progress(const client::Solver& solver, const Options& options,
                   const std::function<int()>& call);

void run(const Options& options);
void check(const Options& options);
void verify(const Options& options);
void fit(const Options& options);
void list_keys(const Options& options);

}  // namespace cli
