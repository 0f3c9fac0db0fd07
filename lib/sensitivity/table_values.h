// The values of a table as single parameters, for runs that the adjoint cannot follow.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "lib/model/model.h"

namespace paraflux {

/// A table is linear in its values. So its derivative by one is a table with 1 there, and else 0.
struct TableValue {
  const dsl::Table* table = nullptr;
  std::shared_ptr<const dsl::Table> slope;
};

/// What the solution decides besides the next step: the mesh, or an event. Null if nothing.
const char* feedback_in(const Settings& settings, const Model& model);

/// Whether the name is that of a table in a run with such feedback.
bool needs_tangents(const Settings& settings, const Model& model, const std::string& name);

std::vector<TableValue> values_of_table(const Settings& settings, const Model& model,
                                        const std::string& name);

/// The formulas of the events and of time.stop_when, in which reports are fields.
std::vector<Term> parse_run_formulas(dsl::Graph& graph, const Settings& settings,
                                     const Model& model);

}  // namespace paraflux
