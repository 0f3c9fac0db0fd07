#include "lib/simulation/watch.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

/// A step that ends on a crossing of the dense output falls short of the true one half of the time,
/// and another step must follow. So it aims past it by this share of time.rtol times the step,
constexpr double overshoot_of_tolerance = 0.1;
/// but by no more than this share of the way there.
constexpr double overshoot_of_way = 0.01;

}  // namespace

Watch::Watch(const Context& context, Reports& reports) : context_(context), reports_(reports) {
  for (const EventSettings& event : context.settings.events) {
    conditions_.emplace_back(context, reports.names(), event.when);
    actions_.push_back(make_action(event));
  }
  if (const std::optional<Formula>& stop = context.settings.time.stop_when) {
    conditions_.emplace_back(context, reports.names(), *stop);
  }
  std::set<int> read;
  for (const RunCondition& condition : conditions_) {
    read.insert(condition.reports_read().begin(), condition.reports_read().end());
  }
  read_.assign(read.begin(), read.end());
}

Watch::Action Watch::make_action(const EventSettings& event) const {
  const std::vector<std::string>& names = context_.model.parameter_names;
  dsl::Graph graph;
  std::vector<int> parameters;
  std::vector<dsl::Node> values;
  for (const auto& [name, formula] : event.set) {
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end()) {
      refuse("{}: \"{}\" is no parameter, which is a number under define. {}", formula.key,
             excerpt(name), suggest(name, names));
    }
    parameters.push_back(static_cast<int>(found - names.begin()));
    values.push_back(parse_run_formula(graph, context_.model, reports_.names(), formula));
  }
  return {std::move(parameters), RunFormulas(context_.model, graph, values)};
}

std::vector<double> Watch::read(const std::vector<int>& reports, double t,
                                const std::vector<double>& u, const Direction* direction) {
  std::vector<double> values(reports_.names().size());
  for (const int report : reports) {
    values[report] = direction != nullptr ? reports_.slope(report, t, u, *direction)
                                          : reports_.value(report, t, u);
  }
  return values;
}

std::vector<bool> Watch::holding(double t, const std::vector<double>& u) {
  const std::vector<double> reports = read(read_, t, u);
  std::vector<bool> holds;
  holds.reserve(conditions_.size());
  for (RunCondition& condition : conditions_) holds.push_back(condition.holds(t, reports));
  return holds;
}

Watch::Findings Watch::search(Integrator& integrator, const std::vector<bool>& held) {
  std::map<double, std::vector<double>> known;
  const auto sampled = [&](double t) {
    const auto [entry, is_new] = known.try_emplace(t);
    if (is_new) entry->second = read(read_, t, integrator.interpolate(t));
    return entry->second;
  };
  const auto unread = [this](double) { return std::vector<double>(reports_.names().size()); };
  const double from = integrator.previous_time(), to = integrator.time();
  Findings found;
  for (int i = 0; i < static_cast<int>(conditions_.size()); ++i) {
    RunCondition& condition = conditions_[i];
    const RunCondition::Course course = condition.follow(
        from, to, i < events() && held[i],
        condition.reports_read().empty() ? RunCondition::ReportsAt(unread) : sampled);
    found.false_at.push_back(course.false_at);
    if (course.rises_at < (found.first ? found.first->t : HUGE_VAL)) {
      found.first = {i, course.comparison, course.rises_at, course.rises_at};
    }
  }
  if (!found.first || stops(*found.first) || found.first->comparison < 0) return found;
  Crossing& first = *found.first;
  RunCondition& condition = conditions_[first.condition];
  if (!condition.reads_reports(first.comparison)) return found;
  const double overshoot =
      std::min(overshoot_of_tolerance * context_.settings.time.rtol * (to - from),
               overshoot_of_way * (first.t - from));
  const double aim = std::min(first.t + overshoot, to);
  if (condition.holds(aim, sampled(aim))) first.aim = aim;
  return found;
}

bool Watch::expects_event(double t, const std::vector<double>& u) {
  if (actions_.empty()) return false;
  const std::vector<double> reports = read(read_, t, u);
  return std::any_of(
      conditions_.begin(), conditions_.begin() + events(),
      [&](RunCondition& condition) { return condition.may_change_after(t, reports); });
}

double Watch::margin(const Crossing& crossing, double t, const std::vector<double>& u) {
  RunCondition& condition = conditions_[crossing.condition];
  return condition.margin(crossing.comparison, t, read(condition.reports_read(), t, u));
}

std::vector<double> Watch::parameters_after(int event, double t, const std::vector<double>& u) {
  Action& action = actions_[event];
  const std::vector<double> values =
      action.values.values(t, read(action.values.reports_read(), t, u));
  std::vector<double> parameters = context_.model.parameters;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!std::isfinite(values[i])) {
      fail(Status::solve_failed, "{} is not a finite number at t = {:.9g}",
           context_.settings.events[event].set[i].second.key, t);
    }
    parameters[action.parameters[i]] = values[i];
  }
  return parameters;
}

double Watch::margin_slope(const Crossing& crossing, double t, const std::vector<double>& u,
                           const Direction& direction) {
  RunCondition& condition = conditions_[crossing.condition];
  const std::vector<int>& reports = condition.reports_read();
  return condition.margin_slope(crossing.comparison, t, read(reports, t, u), direction,
                                read(reports, t, u, &direction));
}

std::vector<double> Watch::parameter_slopes_after(int event, double t, const std::vector<double>& u,
                                                  const Direction& direction) {
  Action& action = actions_[event];
  const std::vector<int>& reports = action.values.reports_read();
  const std::vector<double> slopes =
      action.values.slopes(t, read(reports, t, u), direction, read(reports, t, u, &direction));
  std::vector<double> all = direction.parameters;
  for (std::size_t i = 0; i < slopes.size(); ++i) all[action.parameters[i]] = slopes[i];
  return all;
}

}  // namespace paraflux
