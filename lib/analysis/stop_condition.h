// The condition time.stop_when, and the first time within a step at which it holds.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "dsl/schedule.h"
#include "dsl/tape.h"
#include "lib/analysis/reports.h"

namespace paraflux {

/// It reads t, the reports and the definitions. The calls that take a state are collective.
class StopCondition {
 public:
  using DenseOutput = std::function<std::vector<double>(double t)>;

  /// The reports must outlive it.
  StopCondition(const Context& context, const Formula& formula, Reports& reports);

  bool holds(double t, const std::vector<double>& u);

  /// The first time in (from, to] at which it holds, given that it does not at `from`. The reports
  /// are sampled, and interval arithmetic on the polynomials through the samples finds where else
  /// to look. So a condition that holds only briefly is found too.
  std::optional<double> first_time(double from, double to, const DenseOutput& state);

 private:
  std::vector<double> read_reports(double t, const std::vector<double>& u);
  bool holds_with(double t, const std::vector<double>& values);
  std::vector<double> suspects(const std::vector<double>& times,
                               const std::vector<std::vector<double>>& samples);

  const Model& model_;
  Reports& reports_;
  std::vector<int> read_;  // the reports that it reads
  std::optional<dsl::Tape> tape_;
  std::optional<dsl::Schedule> schedule_;  // of the condition on the polynomials
};

}  // namespace paraflux
