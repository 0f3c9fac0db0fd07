#include "lib/analysis/run_formula.h"

#include <algorithm>
#include <array>

namespace paraflux {

using dsl::Input;

dsl::Node parse_run_formula(dsl::Graph& graph, const Model& model,
                            const std::vector<std::string>& reports, const Formula& formula) {
  dsl::Scope scope = model.scope;
  scope.fields.clear();
  const dsl::Naming naming = scope.unknowns.empty() ? dsl::Naming::single : dsl::Naming::system;
  for (int report = 0; report < static_cast<int>(reports.size()); ++report) {
    const std::string& name = reports[report];
    try {
      dsl::check_name(name, name, naming);
    } catch (const dsl::Error&) {
      continue;  // a report may have any name, but then a formula cannot read it
    }
    scope.definitions.erase(name);
    scope.parameters.erase(name);
    std::replace(scope.unknowns.begin(), scope.unknowns.end(), name, "unknown." + name);
    scope.fields[name] = report;
  }
  return dsl::parse_scalar(graph, scope, {formula.key, formula.text},
                           dsl::mask(Input::t, Input::field, Input::parameter));
}

RunFormulas::RunFormulas(const Model& model, const dsl::Graph& graph,
                         const std::vector<dsl::Node>& nodes)
    : model_(&model), count_(nodes.size()), tape_(graph, nodes, std::vector<dsl::Variable>()) {
  for (const dsl::Node node : graph.reachable(nodes)) {
    const dsl::Operation& operation = graph[node];
    if (operation.op == dsl::Op::variable && operation.variable.input == Input::field) {
      read_.push_back(operation.variable.index);
    }
  }
  std::sort(read_.begin(), read_.end());
}

std::vector<double> RunFormulas::values(double t, const std::vector<double>& reports) {
  using Padded = std::array<double, dsl::point_padding>;
  const Padded time{t};
  std::vector<Padded> rows(reports.size()), results(count_);
  std::vector<const double*> fields(reports.size());
  for (const int report : read_) {
    rows[report][0] = reports[report];
    fields[report] = rows[report].data();
  }
  std::vector<double*> outputs(count_);
  for (std::size_t i = 0; i < count_; ++i) outputs[i] = results[i].data();
  dsl::Points points;
  points.t = time.data();
  points.fields = fields.data();
  tape_.set_parameters(model_->parameters);
  tape_.evaluate(1, points, outputs.data());
  std::vector<double> values(count_);
  for (std::size_t i = 0; i < count_; ++i) values[i] = results[i][0];
  return values;
}

}  // namespace paraflux
