// Derivatives of expressions along a direction, as nodes of their graph.
#pragma once

#include <functional>
#include <vector>

#include "dsl/graph.h"

namespace paraflux::dsl {

/// The change along the direction of a variable, or of a table at a fixed argument. It is no_node
/// for one that stays.
using Seed = std::function<Node(const Operation&)>;

/// They are taken of the forms that a tape evaluates, so they are finite where a tape's are.
std::vector<Node> derivatives_along(Graph& graph, std::vector<Node> roots, const Seed& seed);

}  // namespace paraflux::dsl
