// Finds, by interval arithmetic, the times at which expressions switch or change quickly.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "dsl/graph.h"

namespace paraflux::dsl {

/// Neighbouring times: the old branch holds at `before`, and the new one at `after`.
struct Switch {
  double before;
  double after;
  bool jump;  // false where only the slope breaks: min, max, abs, clamp, the knots of a table
};

/// One schedule serves one thread.
class Schedule {
 public:
  /// `lower` and `upper` bound the coordinates. It keeps no reference to the graph.
  Schedule(const Graph& graph, const std::vector<Node>& roots, const std::vector<double>& lower,
           const std::vector<double>& upper);

  /// Call it before the first search.
  void set_parameters(const std::vector<double>& parameters);

  /// The first switch with from <= before < to. `to` may be infinite.
  std::optional<Switch> next_switch(double from, double to) const;

  /// The derivatives of the time of a switch, by the index of the parameter.
  std::vector<double> switch_slopes(const Switch& at) const;

  /// A time in (from, to], usually `to`, such that a step up to it cannot miss a smooth pulse,
  /// such as a narrow Gaussian in t, or the passing of a small spot, between its stages.
  double visible_until(double from, double to) const;

  Schedule(Schedule&& other) noexcept;
  Schedule& operator=(Schedule&& other) noexcept;
  ~Schedule();

 private:
  struct State;
  std::size_t parameter_count_ = 0;
  std::unique_ptr<State> state_;  // null when nothing depends on time
};

}  // namespace paraflux::dsl
