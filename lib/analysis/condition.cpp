#include "lib/analysis/condition.h"

#include <algorithm>
#include <array>
#include <utility>

namespace paraflux {
namespace {

using dsl::Input;

constexpr int sample_count = 8;  // in each step, both ends included
constexpr int max_switches = 32;
/// A switch this near the start of a step, as a share of it, is the one that ended the step before.
constexpr double at_the_start = 1e-6;

/// Chebyshev's extreme points on [-1, 1], ascending.
double sample_point(int i) { return -std::cos(M_PI * i / (sample_count - 1)); }

double sample_time(double from, double to, int i) {
  return i + 1 == sample_count ? to : from + (to - from) * (sample_point(i) + 1) / 2;
}

/// The coefficients, the highest power first, of the polynomial with these values at those points.
std::array<double, sample_count> fit(std::array<double, sample_count> c) {
  for (int order = 1; order < sample_count; ++order) {
    for (int i = sample_count - 1; i >= order; --i) {
      c[i] = (c[i] - c[i - 1]) / (sample_point(i) - sample_point(i - order));
    }
  }
  for (int i = sample_count - 2; i >= 0; --i) {
    for (int j = i; j < sample_count - 1; ++j) c[j] -= sample_point(i) * c[j + 1];
  }
  std::reverse(c.begin(), c.end());
  return c;
}

/// The condition with polynomials in place of the reports. They read further parameters: the middle
/// of the step, the inverse of its half length, and the coefficients of each report.
dsl::Schedule schedule_on_polynomials(dsl::Graph& graph, dsl::Node condition,
                                      const std::vector<int>& reports, const Context& context) {
  int parameters = static_cast<int>(context.model.parameters.size());
  const auto next_parameter = [&] { return graph.variable({Input::parameter, parameters++}); };
  const dsl::Node offset = graph.subtract(graph.variable({Input::t}), next_parameter());
  const dsl::Node theta = graph.multiply(offset, next_parameter());
  std::vector<std::pair<dsl::Variable, dsl::Node>> polynomials;
  for (const int report : reports) {
    dsl::Node sum = next_parameter();
    for (int i = 1; i < sample_count; ++i) {
      sum = graph.add(graph.multiply(sum, theta), next_parameter());
    }
    polynomials.push_back({{Input::field, report}, sum});
  }
  const dsl::Node surrogate = graph.substitute(condition, polynomials);
  return {graph, {surrogate}, context.mesh().lower, context.mesh().upper};
}

}  // namespace

struct RunCondition::Parsed {
  Parsed(const Model& model, const std::vector<std::string>& reports, const Formula& formula)
      : nodes{parse_run_formula(graph, model, reports, formula)} {
    for (const dsl::Node node : graph.reachable(nodes)) {
      if (!dsl::is_comparison(graph[node].op)) continue;
      const dsl::Operands sides = graph[node].operands;
      nodes.push_back(graph.subtract(sides[0], sides[1]));
    }
  }

  dsl::Graph graph;
  std::vector<dsl::Node> nodes;
};

RunCondition::RunCondition(const Context& context, const std::vector<std::string>& reports,
                           const Formula& formula)
    : RunCondition(context, Parsed(context.model, reports, formula)) {}

RunCondition::RunCondition(const Context& context, Parsed parsed)
    : model_(&context.model),
      formulas_(context.model, parsed.graph, parsed.nodes),
      schedule_(schedule_on_polynomials(parsed.graph, parsed.nodes[0], reports_read(), context)) {
  for (std::size_t i = 1; i < parsed.nodes.size(); ++i) {
    reads_reports_.push_back((parsed.graph.inputs(parsed.nodes[i]) & dsl::mask(Input::field)) != 0);
  }
}

bool RunCondition::holds(double t, const std::vector<double>& reports) {
  return std::abs(formulas_.values(t, reports)[0]) > 0;
}

double RunCondition::margin(int comparison, double t, const std::vector<double>& reports) {
  return formulas_.values(t, reports)[1 + comparison];
}

/// One time between each two neighbouring switches of the condition on the polynomials.
std::vector<double> RunCondition::suspects(double from, double to, const ReportsAt& reports_at) {
  std::vector<double> parameters = model_->parameters;
  parameters.push_back(from + (to - from) / 2);
  parameters.push_back(2 / (to - from));
  for (const int report : reports_read()) {
    std::array<double, sample_count> values{};
    for (int i = 0; i < sample_count; ++i) values[i] = reports_at(sample_time(from, to, i))[report];
    for (const double coefficient : fit(values)) {
      if (!std::isfinite(coefficient)) return {};
      parameters.push_back(coefficient);
    }
  }
  schedule_.set_parameters(parameters);
  std::vector<double> found;
  double last = from;
  for (int count = 0; count < max_switches && last < to; ++count) {
    const std::optional<dsl::Switch> next = schedule_.next_switch(last, to);
    if (!next) break;
    if (count > 0 || next->before - from > at_the_start * (to - from)) {
      found.push_back(last + (next->before - last) / 2);
    }
    last = next->after;
    if (reports_read().empty() && last <= to) found.push_back(last);  // as for t == 5
  }
  return found;
}

void RunCondition::locate_rise(double before, double after, const ReportsAt& reports_at,
                               Course& course) {
  constexpr int most_halvings = 60;
  for (int i = 0; i < most_halvings; ++i) {
    const double middle = before + (after - before) / 2;
    if (middle <= before || middle >= after) break;
    (holds(middle, reports_at(middle)) ? after : before) = middle;
  }
  course.rises_at = after;
  const std::vector<double> left = formulas_.values(before, reports_at(before));
  const std::vector<double> right = formulas_.values(after, reports_at(after));
  for (std::size_t i = left.size() - 1; i > 0; --i) {
    if (left[i] != right[i] && left[i] * right[i] <= 0) course.comparison = static_cast<int>(i) - 1;
  }
}

RunCondition::Course RunCondition::follow(double from, double to, bool held,
                                          const ReportsAt& reports_at) {
  std::vector<double> times = suspects(from, to, reports_at);
  for (int i = 1; i < sample_count; ++i) times.push_back(sample_time(from, to, i));
  std::sort(times.begin(), times.end());
  Course course;
  if (!held) course.false_at = from;
  double before = from;
  for (const double t : times) {
    if (t <= before) continue;
    if (!holds(t, reports_at(t))) {
      course.false_at = std::min(course.false_at, t);
    } else if (course.false_at < t) {
      locate_rise(before, t, reports_at, course);
      break;
    }
    before = t;
  }
  return course;
}

bool RunCondition::may_change_after(double t, const std::vector<double>& reports) {
  std::vector<double> parameters = model_->parameters;
  parameters.insert(parameters.end(), {t, 0.0});
  for (const int report : reports_read()) {
    parameters.insert(parameters.end(), sample_count - 1, 0.0);
    parameters.push_back(reports[report]);
  }
  schedule_.set_parameters(parameters);
  constexpr double far = 1e150;  // finite, since the polynomials multiply it by 0
  return schedule_.next_switch(t, far).has_value();
}

}  // namespace paraflux
