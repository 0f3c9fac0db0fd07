// What a stepper trades with its owner, apart from steps.
#pragma once

#include <functional>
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
};

}  // namespace paraflux
