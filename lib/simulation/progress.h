// What a run has seen and been given since its start, apart from the solution.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "lib/analysis/ellipticity.h"
#include "lib/analysis/meshed_problem.h"
#include "lib/columns/step_choice.h"
#include "lib/simulation/mesh_account.h"

namespace paraflux {

/// The values are those of the C API.
enum class Outcome { unfinished, reached_end, stopped, steady };

/// The data that may change while a solver lives.
struct Inputs {
  std::vector<double> parameters;
  std::vector<double> given;  // the parameters as they are without the events
  ReplacedFields fields;
};

struct FiredEvent {
  int event;
  double t;
};

/// One unknown on one boundary part.
struct PartOf {
  int part, unknown;
  bool operator<(const PartOf& other) const {
    return std::pair(part, unknown) < std::pair(other.part, other.unknown);
  }
};

/// [node of a part]: what has entered, and its rate at the end of the last step.
struct NodalFlows {
  std::vector<double> totals, rates;
};

struct Progress {
  /// The solution or the inputs were changed from outside the loop.
  void state_changed() {
    early_end = Outcome::unfinished;
    conditions_checked = ellipticity_checked = false;
    column.disturb();
  }

  double seconds = 0;  // to the end of the last step
  double step_size = 0;
  int stages = 0;
  SpectrumRange spectrum;
  std::int64_t steps_kept = 0, remeshes = 0;
  double summed_dofs = 0;  // over the steps that were kept

  MeshAccount mesh;
  columns::StepChoice column;

  Outcome early_end = Outcome::unfinished;                       // or stopped, or steady
  bool conditions_checked = false, ellipticity_checked = false;  // on the current state
  bool ellipticity_warned = false;

  std::map<PartOf, NodalFlows> nodal_flows;
  std::vector<bool> holding;  // [event]: its condition has held since it last fired
  std::vector<FiredEvent> events;
  std::vector<std::string> warnings;
  std::size_t set_up_warnings = 0;  // the first so many, which a checkpoint does not keep
};

}  // namespace paraflux
