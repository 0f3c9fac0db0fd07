// Finds small moving spots: features that are in the domain for long, but at each place briefly.
#pragma once

#include <vector>

#include "dsl/interval.h"

namespace paraflux::dsl {

class Spots {
 public:
  /// Watches those of the pulse candidates that read both time and position, and adds their slopes
  /// to the graph, which must outlive it. `lower` and `upper` bound the coordinates.
  Spots(Graph& graph, const std::vector<Node>& candidates, const std::vector<double>& lower,
        const std::vector<double>& upper);

  void set_parameters(const std::vector<double>& parameters);

  /// A time in (from, to] such that a step up to it samples each place that a spot passes while the
  /// spot is there. Both times are finite.
  double visible_until(double from, double to);

 private:
  struct Candidate {
    Node node;
    Node slope;  // its sign is that of the change in time; no_node if there is no such node
    std::vector<Node> plan;
    std::vector<std::size_t> parts;  // the candidates in it that, as spots, stand for it
  };

  bool is_monotone(const Candidate& candidate) const;

  const Graph& graph_;
  Enclosures enclosures_;
  Box domain_{};
  std::vector<Candidate> candidates_;
  std::vector<Node> slope_plan_;
};

}  // namespace paraflux::dsl
