// What a stepper trades with its owner, apart from steps.
#pragma once

#include <functional>
#include <limits>
#include <map>
#include <string>
#include <vector>

namespace paraflux {

/// What a run needs to go on as if unbroken. Entries may be missing, but for "t" and "u".
struct Memento {
  std::map<std::string, std::vector<double>> numbers;  // the same on all ranks
  std::map<std::string, std::vector<double>> nodal;    // nodal vectors
};

/// `log` takes lines of detail. `poll` is called between attempts at a step, and may throw, on all
/// ranks alike, to give up.
struct StepperHooks {
  std::function<void(const std::string&)> log;
  std::function<void()> poll;
  std::function<void(const std::string&)> warn = {};
  /// Takes a line for each Newton iteration and linear solve. Leave it empty unless it is read.
  std::function<void(const std::string&)> trace = {};
};

/// Which states will be read, besides that at a step's limit. Only those are held to the tolerance.
struct Outlook {
  enum class Reads {
    outputs,     // only the output times
    step_ends,   // also the end of every step
    everything,  // the dense output anywhere, as to locate an event
  } reads = Reads::everything;
  /// The first output time after the present. A step may end on it, or pass it.
  double next_output = std::numeric_limits<double>::infinity();
  /// Scales the tolerances, for what needs more of a step than the solution does. A power of two.
  double tolerance_share = 1;
};

}  // namespace paraflux
