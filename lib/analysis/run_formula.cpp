#include "lib/analysis/run_formula.h"

#include <algorithm>
#include <array>

namespace paraflux {
namespace {

using dsl::Input;

/// Numbers as a tape takes and gives them: each at the head of a padded row.
class Rows {
 public:
  explicit Rows(const std::vector<double>& numbers) : rows_(numbers.size()) {
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      rows_[i][0] = numbers[i];
      pointers_.push_back(rows_[i].data());
    }
  }

  double* const* pointers() const { return pointers_.data(); }
  std::vector<double> numbers() const {
    std::vector<double> numbers(rows_.size());
    for (std::size_t i = 0; i < rows_.size(); ++i) numbers[i] = rows_[i][0];
    return numbers;
  }

 private:
  std::vector<std::array<double, dsl::point_padding>> rows_;
  std::vector<double*> pointers_;
};

dsl::Points point_at(const Rows& time, const Rows& reports) {
  dsl::Points points;
  points.t = time.pointers()[0];
  points.fields = reports.pointers();
  return points;
}

}  // namespace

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
    : model_(&model),
      count_(nodes.size()),
      tape_(graph, nodes, std::vector<dsl::Variable>()),
      slope_(graph, nodes) {
  for (const dsl::Node node : graph.reachable(nodes)) {
    const dsl::Operation& operation = graph[node];
    if (operation.op == dsl::Op::variable && operation.variable.input == Input::field) {
      read_.push_back(operation.variable.index);
    }
  }
  std::sort(read_.begin(), read_.end());
}

std::vector<double> RunFormulas::values(double t, const std::vector<double>& reports) {
  Rows results{std::vector<double>(count_)};
  tape_.set_parameters(model_->parameters);
  tape_.evaluate(1, point_at(Rows(std::vector{t}), Rows(reports)), results.pointers());
  return results.numbers();
}

std::vector<double> RunFormulas::slopes(double t, const std::vector<double>& reports,
                                        const Direction& direction,
                                        const std::vector<double>& changes) {
  Rows results{std::vector<double>(count_)};
  slope_.set_parameters(model_->parameters);
  slope_.evaluate(1, point_at(Rows(std::vector{t}), Rows(reports)), direction,
                  point_at(Rows(std::vector{direction.t}), Rows(changes)), results.pointers());
  return results.numbers();
}

}  // namespace paraflux
