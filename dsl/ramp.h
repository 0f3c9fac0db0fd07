// Turns the jumps of a term in the unknowns into steep ramps, along which a solution can slide.
#pragma once

#include <vector>

#include "dsl/graph.h"

namespace paraflux::dsl {

/// Where `term` jumps as a condition g of the unknowns passes 0, the result runs linearly from one
/// side's value to the other's, over |g| < sum_k half_widths[k] |dg/du_k|. Elsewhere it equals
/// `term`, and it is `term` itself if that has no jump. Conditions on gradients are left alone.
///
/// `half_widths` has a node for each slot. Whether the branches of a condition meet is tried near
/// the given values of the parameters, with other values in place of zeros.
Node ramp_jumps(Graph& graph, Node term, const std::vector<Node>& half_widths,
                const std::vector<double>& parameters);

}  // namespace paraflux::dsl
