// The conditions of the events and of time.stop_when, and where in a step they turn true.
#pragma once

#include <optional>
#include <vector>

#include "lib/analysis/condition.h"
#include "lib/analysis/reports.h"
#include "lib/solve/integrator.h"

namespace paraflux {

/// The context and the reports must outlive it. The calls that take a state are collective.
class Watch {
 public:
  struct Crossing {
    int condition;   // an event, or the one after the last for time.stop_when
    int comparison;  // see RunCondition::Course
    double t;
    double aim;  // where a step should end for the condition to hold: t, or a little later
  };
  struct Findings {
    std::optional<Crossing> first;
    std::vector<double> false_at;  // [condition], see RunCondition::Course
  };

  Watch(const Context& context, Reports& reports);

  bool empty() const { return conditions_.empty(); }
  int events() const { return static_cast<int>(actions_.size()); }
  bool stops(const Crossing& crossing) const { return crossing.condition == events(); }

  /// [condition]
  std::vector<bool> holding(double t, const std::vector<double>& u);
  /// In the last step, given which events `held` at its start.
  Findings search(Integrator& integrator, const std::vector<bool>& held);
  /// Whether the time alone may still set off an event.
  bool expects_event(double t, const std::vector<double>& u);
  /// A number that passes zero at the crossing, which must have a comparison.
  double margin(const Crossing& crossing, double t, const std::vector<double>& u);
  /// All parameters, with the values that the event sets.
  std::vector<double> parameters_after(int event, double t, const std::vector<double>& u);
  /// The derivatives of those two along a direction.
  double margin_slope(const Crossing& crossing, double t, const std::vector<double>& u,
                      const Direction& direction);
  std::vector<double> parameter_slopes_after(int event, double t, const std::vector<double>& u,
                                             const Direction& direction);

 private:
  struct Action {
    std::vector<int> parameters;
    RunFormulas values;
  };

  Action make_action(const EventSettings& event) const;
  std::vector<double> read(const std::vector<int>& reports, double t, const std::vector<double>& u,
                           const Direction* direction = nullptr);

  Context context_;
  Reports& reports_;
  std::vector<RunCondition> conditions_;
  std::vector<Action> actions_;
  std::vector<int> read_;  // the reports that some condition reads
};

}  // namespace paraflux
