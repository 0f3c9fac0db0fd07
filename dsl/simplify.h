// The algebraic rules that a graph applies to each new node.
#pragma once

#include "dsl/graph.h"

namespace paraflux::dsl {

/// A simpler node, or no_node. Up to rounding, it has the same value wherever the operation has a
/// finite one. A commutative operation has its constant last. Each rule looks down a fixed depth.
Node simplify(Graph& graph, Op op, Operands operands);

}  // namespace paraflux::dsl
