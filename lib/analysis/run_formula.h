// A formula of the time, the parameters and the reports, as events and time.stop_when have them.
#pragma once

#include <string>
#include <vector>

#include "dsl/tape.h"
#include "lib/analysis/context.h"
#include "lib/analysis/slope_tape.h"

namespace paraflux {

/// With the names outside all regions. Report r is the field r, and hides any other of its name.
dsl::Node parse_run_formula(dsl::Graph& graph, const Model& model,
                            const std::vector<std::string>& reports, const Formula& formula);

/// Such formulas, compiled together. The model must outlive it, and gives the current parameters.
class RunFormulas {
 public:
  RunFormulas(const Model& model, const dsl::Graph& graph, const std::vector<dsl::Node>& nodes);

  /// The reports that some formula reads, ascending.
  const std::vector<int>& reports_read() const { return read_; }
  /// `reports` has a place for every report.
  std::vector<double> values(double t, const std::vector<double>& reports);
  /// Along a direction, on which the reports change as given.
  std::vector<double> slopes(double t, const std::vector<double>& reports,
                             const Direction& direction, const std::vector<double>& changes);

 private:
  const Model* model_;
  std::size_t count_;
  std::vector<int> read_;
  dsl::Tape tape_;
  SlopeTape slope_;
};

}  // namespace paraflux
