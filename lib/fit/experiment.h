// Runs a problem with given parameters, and reads the measured reports at given times.
#pragma once

#include "lib/fit/fit.h"
#include "lib/fit/least_squares.h"

namespace paraflux {

struct Readings {
  Columns values;               // [column of the data][time]
  std::vector<Columns> slopes;  // [parameter][column][time], or empty
  std::vector<std::string> warnings;
};

/// All calls that are not const are collective.
class Experiment {
 public:
  /// Refuses parameters, bounds and data that do not suit the problem. The hooks must outlive it.
  Experiment(Settings settings, const Comm& comm, const FitHooks& hooks);

  const std::vector<double>& start() const { return start_; }
  int runs() const { return runs_; }

  /// It throws the run's Error, and gives up one that takes far more steps than the first did.
  Readings run(const std::vector<double>& values, const std::vector<double>& times,
               Derivatives derivatives);
  /// With about a quarter of the error in space, or less.
  Readings run_finer(const std::vector<double>& values, const std::vector<double>& times);

 private:
  Readings run(Settings settings, const std::vector<double>& values,
               const std::vector<double>& times);

  Settings settings_;
  Comm comm_;
  const FitHooks& hooks_;
  std::vector<double> start_;
  int runs_ = 0;
  std::int64_t most_steps_ = 0;  // 0 before the first run
};

}  // namespace paraflux
