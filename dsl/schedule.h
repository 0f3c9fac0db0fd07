// Finds, by interval arithmetic, the times at which expressions switch or change quickly.
#pragma once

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

class Schedule {
 public:
  /// `lower` and `upper` bound the coordinates. It keeps no reference to the graph.
  Schedule(const Graph& graph, const std::vector<Node>& roots, const std::vector<double>& lower,
           const std::vector<double>& upper);

  void set_parameters(const std::vector<double>& parameters);

  /// The first switch with from <= before < to. `to` may be infinite.
  std::optional<Switch> next_switch(double from, double to) const;

  /// A time in (from, to], usually `to`, such that a step up to it cannot miss a smooth pulse,
  /// such as a narrow Gaussian in t, between its stages.
  double visible_until(double from, double to) const;
};

}  // namespace paraflux::dsl
