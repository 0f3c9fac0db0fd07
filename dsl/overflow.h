// Rewrites expressions whose parts can overflow though the whole is finite.
#pragma once

#include <optional>
#include <vector>

#include "dsl/optimize.h"

namespace paraflux::dsl {

/// Quotients, products, roots, angles and logarithms (asinh and acosh too) of sums of exponentials
/// are computed with the largest exponent taken out, as in log-sum-exp. Gives nothing if there are
/// none.
std::optional<Expressions> scale_exponentials(const Graph& graph, const std::vector<Node>& roots);

}  // namespace paraflux::dsl
