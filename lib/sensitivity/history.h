// The steps of a run, kept in bounded memory for a sweep backwards.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <vector>

#include "lib/time/step.h"

namespace paraflux {

/// It keeps the times of all steps, but the states of as many as fit, evenly spaced. A sweep solves
/// the others again from those.
class StepHistory {
 public:
  struct State {
    Array<double> start, stages;
  };
  struct Record {
    std::shared_ptr<const Tableau> tableau;
    Step step;  // its `start` means nothing
    std::vector<double> parameters;
    std::shared_ptr<const State> state;  // may be null
  };
  /// From a record, and the one before it with its state.
  using Solve = std::function<State(const Record& record, const Record& before)>;
  using Visit = std::function<void(std::size_t index, const Record& record)>;

  /// It holds about that many states at most, during a sweep too.
  explicit StepHistory(std::size_t capacity) : share_(std::max<std::size_t>(capacity / 2, 2)) {}

  std::size_t size() const { return records_.size(); }
  void add(const Step& step, int rows, const double* stages, const std::vector<double>& parameters);
  /// From the last step to the first, each with its state.
  void sweep(const Solve& solve, const Visit& visit) const;

 private:
  std::size_t share_, spacing_ = 1;
  std::vector<Record> records_;
};

}  // namespace paraflux
