// Rewrites expressions whose parts can overflow or cancel though the whole is finite.
#pragma once

#include <optional>
#include <vector>

#include "dsl/optimize.h"

namespace paraflux::dsl {

/// Quotients, products and logarithms of sums of exponentials are computed with the largest
/// exponent taken out, as in log-sum-exp. Gives nothing if there are none.
std::optional<Expressions> scale_exponentials(const Graph& graph, const std::vector<Node>& roots);

/// A factor that has switched off makes its product 0, even if the other factor is not finite
/// there. And 1 - (1 + a)^b under a root keeps its digits for small a. Gives nothing if there are
/// no such forms.
std::optional<Expressions> guard_limits(const Graph& graph, const std::vector<Node>& roots);

}  // namespace paraflux::dsl
