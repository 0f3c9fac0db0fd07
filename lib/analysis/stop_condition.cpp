#include "lib/analysis/stop_condition.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace paraflux {
namespace {

using dsl::Input;

constexpr int sample_count = 8;  // in each step, both ends included
constexpr int max_switches = 32;

/// The names outside all regions, with the reports in the place of the fields.
dsl::Scope condition_scope(const Context& context, const std::vector<std::string>& reports) {
  dsl::Scope scope = context.model.scope;
  scope.fields.clear();
  for (int report = 0; report < static_cast<int>(reports.size()); ++report) {
    const std::string& name = reports[report];
    try {
      dsl::check_name(name, name);
    } catch (const dsl::Error&) {
      continue;  // a report may have any name, but then a condition cannot read it
    }
    scope.definitions.erase(name);
    scope.parameters.erase(name);
    scope.fields[name] = report;
  }
  return scope;
}

/// Chebyshev's extreme points on [-1, 1], ascending.
double sample_point(int i) { return -std::cos(M_PI * i / (sample_count - 1)); }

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

}  // namespace

StopCondition::StopCondition(const Context& context, const Formula& formula, Reports& reports)
    : model_(context.model), reports_(reports) {
  dsl::Graph graph;
  const dsl::Node condition = dsl::parse_scalar(
      graph, condition_scope(context, reports.names()), {formula.key, formula.text},
      dsl::mask(Input::t, Input::field, Input::parameter));
  const Mesh& mesh = context.mesh();
  tape_.emplace(graph, std::vector{condition}, mesh.dimension);

  // Further parameters, in the order of suspects(): the middle of the step, the inverse of its half
  // length, and the coefficients of each report.
  int parameters = static_cast<int>(model_.parameters.size());
  const auto next_parameter = [&] { return graph.variable({Input::parameter, parameters++}); };
  const dsl::Node offset = graph.subtract(graph.variable({Input::t}), next_parameter());
  const dsl::Node theta = graph.multiply(offset, next_parameter());
  std::vector<std::pair<dsl::Variable, dsl::Node>> polynomials;
  for (int report = 0; report < static_cast<int>(reports.names().size()); ++report) {
    if (!graph.depends_on(condition, {Input::field, report})) continue;
    dsl::Node sum = next_parameter();
    for (int i = 1; i < sample_count; ++i)
      sum = graph.add(graph.multiply(sum, theta), next_parameter());
    polynomials.push_back({{Input::field, report}, sum});
    read_.push_back(report);
  }
  const dsl::Node surrogate = graph.substitute(condition, polynomials);
  schedule_.emplace(graph, std::vector{surrogate}, mesh.lower, mesh.upper);
}

std::vector<double> StopCondition::read_reports(double t, const std::vector<double>& u) {
  std::vector<double> values(reports_.names().size());
  for (const int report : read_) values[report] = reports_.value(report, t, u);
  return values;
}

bool StopCondition::holds_with(double t, const std::vector<double>& values) {
  using Padded = std::array<double, dsl::point_padding>;
  const Padded time{t};
  std::vector<Padded> rows(values.size());
  std::vector<const double*> fields(values.size());
  for (const int report : read_) {
    rows[report][0] = values[report];
    fields[report] = rows[report].data();
  }
  dsl::Points points;
  points.t = time.data();
  points.fields = fields.data();
  Padded result{};
  double* output = result.data();
  tape_->set_parameters(model_.parameters);
  tape_->evaluate(1, points, &output);
  return std::abs(result[0]) > 0;
}

bool StopCondition::holds(double t, const std::vector<double>& u) {
  return holds_with(t, read_reports(t, u));
}

/// One time between each two neighbouring switches of the condition on the polynomials.
std::vector<double> StopCondition::suspects(const std::vector<double>& times,
                                            const std::vector<std::vector<double>>& samples) {
  const double from = times.front(), to = times.back();
  std::vector<double> parameters = model_.parameters;
  parameters.push_back(from + (to - from) / 2);
  parameters.push_back(2 / (to - from));
  for (const int report : read_) {
    std::array<double, sample_count> values{};
    for (int i = 0; i < sample_count; ++i) values[i] = samples[i][report];
    for (const double coefficient : fit(values)) {
      if (!std::isfinite(coefficient)) return {};
      parameters.push_back(coefficient);
    }
  }
  schedule_->set_parameters(parameters);
  std::vector<double> found;
  std::optional<dsl::Switch> last = schedule_->next_switch(from, to);
  while (last && last->after < to && found.size() < max_switches) {
    const std::optional<dsl::Switch> next = schedule_->next_switch(last->after, to);
    if (next) found.push_back(last->after + (next->before - last->after) / 2);
    last = next;
  }
  return found;
}

std::optional<double> StopCondition::first_time(double from, double to, const DenseOutput& state) {
  const auto reports_at = [&](double t) {
    return read_reports(t, read_.empty() ? std::vector<double>() : state(t));
  };
  std::vector<double> times(sample_count);
  std::vector<std::vector<double>> samples(sample_count);
  std::optional<double> first;
  for (int i = 0; i < sample_count; ++i) {
    times[i] = i + 1 == sample_count ? to : from + (to - from) * (sample_point(i) + 1) / 2;
    samples[i] = reports_at(times[i]);
    if (!first && times[i] > from && holds_with(times[i], samples[i])) first = times[i];
  }
  for (const double t : suspects(times, samples)) {
    if (t < first.value_or(to) && holds_with(t, reports_at(t))) first = t;
  }
  if (!first) return std::nullopt;

  double before = from, after = *first;
  for (int i = 0; i < 60; ++i) {
    const double middle = before + (after - before) / 2;
    if (middle <= before || middle >= after) break;
    (holds_with(middle, reports_at(middle)) ? after : before) = middle;
  }
  return after;
}

}  // namespace paraflux
