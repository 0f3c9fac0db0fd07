// Rewrites expressions so that they take their limits where a factor is singular.
#pragma once

#include <optional>
#include <vector>

#include "dsl/optimize.h"

namespace paraflux::dsl {

/// A factor that has switched off makes its product 0, even if the other factor is not finite
/// there. And 1 - (1 + a)^b under a root keeps its digits for small a. Gives nothing if there are
/// no such forms.
std::optional<Expressions> guard_limits(const Graph& graph, const std::vector<Node>& roots);

}  // namespace paraflux::dsl
