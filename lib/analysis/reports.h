// Numbers from a solution: values at points, integrals and extremes.
#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "lib/analysis/evaluator.h"

namespace paraflux {

/// One such number, ready to be computed for any state. All calls are collective.
class Quantity {
 public:
  /// A fault in the point or in `over` is refused under `key`.
  Quantity(const Context& context, const std::string& key, const ReportSettings& report,
           PointLocator& locator);
  /// The integral over the domain of one node of the model's graph for each region.
  Quantity(const Context& context, std::vector<dsl::Node> nodes, int rule_degree);

  /// NaN if the expression is NaN anywhere.
  double value(double t, const std::vector<double>& u);
  double slope(double t, const std::vector<double>& u, const Direction& direction);

 private:
  double integral(double t, const std::vector<double>& u, const Direction* direction);
  double largest(double sign, double t, const std::vector<double>& u);

  Comm comm_;
  ReportSettings::Kind kind_;
  Evaluator evaluator_;
  std::variant<Probes, Sites> points_;
};

/// The problem's reports, and then "energy" if every region has one and the name is free. In a
/// system that is "energy_NAME".
class Reports {
 public:
  /// Collective.
  Reports(const Context& context, PointLocator& locator);

  const std::vector<std::string>& names() const { return names_; }
  /// These are collective.
  double value(int report, double t, const std::vector<double>& u);
  double slope(int report, double t, const std::vector<double>& u, const Direction& direction) {
    return quantities_[report].slope(t, u, direction);
  }
  std::vector<double> values(double t, const std::vector<double>& u);

 private:
  void add_energy(const Context& context, int unknown);

  std::vector<std::string> names_;
  std::vector<Quantity> quantities_;
};

/// Collective. Fills one value for each of `points`, [point][dimension], on all ranks.
void evaluate_at(const Context& context, PointLocator& locator, const Formula& formula, double t,
                 const std::vector<double>& u, const double* points, std::int64_t count,
                 double* values);

}  // namespace paraflux
