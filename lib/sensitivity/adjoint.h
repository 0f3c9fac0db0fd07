// The gradient of reports by all values of a field or a table, from one sweep backwards.
#pragma once

#include "lib/analysis/meshed_problem.h"
#include "lib/assembly/discretisation.h"
#include "lib/sensitivity/history.h"

namespace paraflux {

/// A report, with its weight in a sum, after some number of steps.
struct Observation {
  std::size_t steps = 0;
  int report = 0;
  double weight = 1;
};

struct StartOfRun {
  std::vector<double> solution;  // by rows
  bool is_initial_data = true;   // and not a host's
};

/// What a sweep works on. The model's parameters are those of each step in turn, and are restored.
struct AdjointProblem {
  const Settings& settings;
  Model& model;
  const std::vector<Field>& fields;
  const ReplacedFields& replaced;
  const RowMap& rows;
  Discretisation& discretisation;
  Statistics& statistics;
};

/// Refuses a field or a table that is read where the sweep cannot follow it, or the tangents that
/// take its place. Collective.
void check_array(const AdjointProblem& problem, const std::string& name);

/// The discrete adjoint of the steps. Collective.
std::vector<double> adjoint_gradient(const AdjointProblem& problem, const std::string& name,
                                     const StepHistory& history,
                                     const std::vector<Observation>& observations,
                                     const StartOfRun& start);

}  // namespace paraflux
