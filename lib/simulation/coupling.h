// Trades values and flows with a host at the nodes of boundary parts.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "lib/simulation/run_state.h"

namespace paraflux {

/// A part's flows are counted from the first call that names it. The state must outlive it. All
/// calls are collective, and vectors have a value for each of nodes().
class Coupling {
 public:
  explicit Coupling(RunState& state) : state_(state) {}

  /// Of the part, for whichever unknown.
  const std::vector<std::int64_t>& nodes(PartOf place);
  std::vector<double> values(PartOf place);
  const NodalFlows& flows(PartOf place);
  /// They take the place of the part's Dirichlet data, or of its inflow.
  void set_values(PartOf place, const std::vector<double>& values);
  void set_flows(PartOf place, const std::vector<double>& rates);

  /// Around each step that is kept.
  void before_step();
  void after_step();
  /// In place of both, for a step of the compact stepper.
  void after_column_step(const columns::ColumnModel& model,
                         const columns::ColumnStepper::Result& step);

 private:
  struct Start {
    double total = 0;            // of the part, in the balance
    std::vector<double> values;  // before Dirichlet data overrule them
  };

  Part& follow(PartOf place);
  void supply(PartOf place, const std::vector<double>& values);
  std::vector<double> rates_at_stage(PartOf place, int stage);
  std::vector<double> stored_by_jump(PartOf place, const std::vector<double>& before);

  RunState& state_;
  std::map<PartOf, Start> followed_;
};

}  // namespace paraflux
