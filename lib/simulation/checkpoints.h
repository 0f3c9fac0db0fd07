// What a run puts into a checkpoint, and how it goes on from one.
#pragma once

#include <filesystem>

#include "lib/simulation/outputs.h"

namespace paraflux {

/// The arguments must outlive it. All calls are collective.
class Checkpoints {
 public:
  Checkpoints(RunState& state, Outputs& outputs) : state_(state), outputs_(outputs) {}

  void save(const std::filesystem::path& path);
  /// To output.checkpoint, if that is set.
  void save_if_asked();
  /// The same, but a failure is only a warning, so that the first one is reported.
  void save_after_failure();

  /// What is refused changes nothing.
  void restore(const std::filesystem::path& path);
  /// From output.checkpoint. Returns whether there is such a file.
  bool resume();

 private:
  RunState& state_;
  Outputs& outputs_;
};

}  // namespace paraflux
