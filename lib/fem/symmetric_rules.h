// The fully symmetric quadrature rules with few points, from a table.
#pragma once

#include <optional>

#include "lib/fem/quadrature.h"

namespace paraflux {

/// The smallest such rule that is exact to `degree`, if one is known.
std::optional<Rule> symmetric_rule(int dimension, int degree);

}  // namespace paraflux
