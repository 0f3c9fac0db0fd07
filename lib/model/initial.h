// The initial state: the model's `initial` terms, interpolated at the nodes.
#pragma once

#include <vector>

#include "lib/fem/space.h"
#include "lib/model/field.h"
#include "lib/model/model.h"

namespace paraflux {

/// Collective. [node][unknown] at the time `start`, the fixed nodes too: Dirichlet data play no
/// part. A node has the same value on all ranks. Where the data jump at a node, as between regions,
/// it takes the value that keeps the stored quantity. A value that is not finite is refused.
/// `fields` follows Model::field_names.
std::vector<double> initial_values(double start, const Model& model, const Space& space,
                                   const std::vector<Field>& fields);

}  // namespace paraflux
