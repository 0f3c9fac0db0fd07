// Questions about a model's terms that steer the solver.
#pragma once

#include <vector>

#include "lib/assembly/terms.h"
#include "lib/model/model.h"

namespace paraflux {

/// The sources, inflows and point sources of one unknown.
std::vector<dsl::Node> supplies_of(const Model& model, int unknown);

/// Whether boundary values or bounds are set for it anywhere.
bool is_constrained(const Model& model, int unknown);

bool any_reads(const dsl::Graph& graph, const std::vector<dsl::Node>& nodes,
               dsl::Variable variable);
bool any_reads(const dsl::Graph& graph, const std::vector<dsl::Node>& nodes, dsl::InputMask inputs);

/// Whether the derivative of any term by an unknown or a gradient reads the time.
bool slopes_read_time(const Model& model);

}  // namespace paraflux
