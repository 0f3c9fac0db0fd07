// Tells laws whose slope is infinite somewhere, as the conductivity of a clay is at saturation.
#pragma once

#include <vector>

#include "lib/model/model.h"

namespace paraflux {

/// Whether the derivative of one of the terms by the unknown grows without bound towards a value at
/// which the term has a kink or takes a root. It is tried with the model's parameters, and with all
/// other inputs at 1, or 0 for position and time.
bool has_unbounded_slope(const Model& model, const dsl::Graph& graph,
                         const std::vector<dsl::Node>& terms, int unknown);

/// The values of the unknown at which it does so for one term.
std::vector<double> cusps_of(const Model& model, const dsl::Graph& graph, dsl::Node term,
                             int unknown);

}  // namespace paraflux
