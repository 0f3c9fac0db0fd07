// Reads a user's expression that may name the terms of the equations.
#pragma once

#include "lib/analysis/context.h"

namespace paraflux {

/// A scalar with the names of a region. Where nothing else has those names, it may also read
/// `exact`, `flux` and `storage`; in a system, `exact_NAME`, `flux_NAME` and `storage_NAME`.
dsl::Node parse_with_terms(dsl::Graph& graph, const Context& context, int region,
                           const Formula& formula, dsl::InputMask allowed);

}  // namespace paraflux
