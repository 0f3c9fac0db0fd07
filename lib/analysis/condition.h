// A condition on the time and the reports, and the first time within a step at which it turns true.
#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <vector>

#include "dsl/schedule.h"
#include "lib/analysis/run_formula.h"

namespace paraflux {

/// Below, `reports` has a place for every report, of which those in reports_read() count.
class RunCondition {
 public:
  using ReportsAt = std::function<std::vector<double>(double t)>;

  /// What the condition does within a step.
  struct Course {
    double false_at = HUGE_VAL;  // the first time at which it was seen not to hold
    double rises_at = HUGE_VAL;  // the first time at which it turns true
    int comparison = -1;         // that flipped there, if one did
  };

  RunCondition(const Context& context, const std::vector<std::string>& reports,
               const Formula& formula);

  const std::vector<int>& reports_read() const { return formulas_.reports_read(); }
  bool holds(double t, const std::vector<double>& reports);
  /// One side of a comparison less the other.
  double margin(int comparison, double t, const std::vector<double>& reports);
  /// Its derivative along a direction, on which the reports change as given.
  double margin_slope(int comparison, double t, const std::vector<double>& reports,
                      const Direction& direction, const std::vector<double>& changes) {
    return formulas_.slopes(t, reports, direction, changes)[1 + comparison];
  }
  bool reads_reports(int comparison) const { return reads_reports_[comparison]; }

  /// Over (from, to], given whether it `held` at `from`. The reports are sampled, and interval
  /// arithmetic on the polynomials through the samples finds where else to look. So a condition
  /// that holds only briefly is found too.
  Course follow(double from, double to, bool held, const ReportsAt& reports_at);
  /// Whether the time alone may change it after `t`, with the reports as they are.
  bool may_change_after(double t, const std::vector<double>& reports);

 private:
  struct Parsed;

  RunCondition(const Context& context, Parsed parsed);
  std::vector<double> suspects(double from, double to, const ReportsAt& reports_at);
  void locate_rise(double before, double after, const ReportsAt& reports_at, Course& course);

  const Model* model_;
  RunFormulas formulas_;             // the condition, and then the margin of each comparison
  std::vector<bool> reads_reports_;  // [comparison]
  dsl::Schedule schedule_;           // of the condition on the polynomials
};

}  // namespace paraflux
