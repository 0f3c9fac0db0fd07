// Rewrites expressions into the form that is cheapest to evaluate.
#pragma once

#include <optional>
#include <vector>

#include "dsl/graph.h"

namespace paraflux::dsl {

/// Some expressions, in a graph of their own.
struct Expressions {
  Graph graph{Simplify::no};
  std::vector<Node> roots;
};

/// Applies dsl/overflow.h and dsl/limits.h. Gives nothing if they change nothing.
std::optional<Expressions> guard(const Graph& graph, const std::vector<Node>& roots);

/// Applies guard(). Turns divisions into shared reciprocals, gathers the
/// common factors of products, and fuses products into sums, unless the graph does not simplify.
/// All this changes the rounding, so it spares what decides a comparison or may cancel at the edge
/// of a domain, as in sqrt(1 - x / L).
Expressions optimize(const Graph& graph, const std::vector<Node>& roots);

}  // namespace paraflux::dsl
