// Tells a true jump of an expression from a switch between branches that meet.
#pragma once

#include <vector>

#include "dsl/graph.h"
#include "lib/problem/settings.h"

namespace paraflux {

/// It samples along lines through the box, through the run and through all sizes of the solution.
class JumpFinder {
 public:
  /// The graph must outlive it, and gains nodes.
  JumpFinder(dsl::Graph& graph, std::vector<double> parameters, std::vector<double> lower,
             std::vector<double> upper, const TimeSettings& time);

  /// For each operation of the term that is not continuous, a node that is constant between its
  /// jumps.
  std::vector<dsl::Node> steps_in(dsl::Node term) const;
  /// Whether the term jumps at some place where that step does.
  bool jumps(dsl::Node term, dsl::Node step) const;

 private:
  class Line;

  dsl::Graph& graph_;
  std::vector<double> parameters_, lower_, upper_;
  double start_, end_;
};

}  // namespace paraflux
