// Initial data that jump at nodes, as between two blocks of different temperature.
#pragma once

#include <vector>

#include "lib/model/field.h"
#include "lib/model/model.h"

namespace paraflux {

/// Whether the node has a step in one of the inputs, which leaves no trace in its derivative.
bool may_jump(const dsl::Graph& graph, dsl::Node root, dsl::InputMask inputs);

/// Collective. `nodal` is [node][unknown]. Each cell describes its own limit of the data at its
/// nodes. Where those differ, the node gets a value between them, so that the continuous function
/// stores as much as the cells describe.
void conserve_across_jumps(double start, const Model& model, const Space& space,
                           const std::vector<Field>& fields, std::vector<double>& nodal);

}  // namespace paraflux
