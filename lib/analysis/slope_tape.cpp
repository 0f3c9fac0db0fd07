#include "lib/analysis/slope_tape.h"

#include <algorithm>

namespace paraflux {
namespace {

using dsl::Input;

std::vector<dsl::Variable> variables_that_may_change(const dsl::Graph& graph,
                                                     const std::vector<dsl::Node>& roots) {
  std::vector<dsl::Variable> variables;
  for (const dsl::Node node : graph.reachable(roots)) {
    const bool is_fixed = (graph.inputs(node) & dsl::mask(Input::x, Input::normal)) != 0;
    if (graph[node].op == dsl::Op::variable && !is_fixed) variables.push_back(graph[node].variable);
  }
  return variables;
}

/// The change of a variable at point i is values[i * stride]. Null values are zeros.
struct Change {
  const double* values;
  std::ptrdiff_t stride;
};

Change change_of(dsl::Variable variable, const Direction& direction, const dsl::Points& changes) {
  if (variable.input == Input::t || variable.input == Input::parameter) {
    const double& value =
        variable.input == Input::t ? direction.t : direction.parameters[variable.index];
    return {value != 0 ? &value : nullptr, 0};
  }
  const double* const* list = variable.input == Input::u   ? changes.values
                              : variable.input == Input::p ? changes.gradients
                                                           : changes.fields;
  return {list != nullptr ? list[variable.index] : nullptr, 1};
}

}  // namespace

SlopeTape::SlopeTape(const dsl::Graph& graph, const std::vector<dsl::Node>& outputs)
    : outputs_(outputs.size()),
      by_(variables_that_may_change(graph, outputs)),
      tape_(graph, outputs, by_) {}

void SlopeTape::evaluate(int count, const dsl::Points& points, const Direction& direction,
                         const dsl::Points& changes, double* const* slopes) {
  const std::size_t width = count + dsl::point_padding;
  partials_.resize(outputs_ * by_.size() * width);
  std::vector<double*> partials(outputs_ * by_.size());
  for (std::size_t k = 0; k < partials.size(); ++k) {
    if (change_of(by_[k % by_.size()], direction, changes).values != nullptr)
      partials[k] = &partials_[k * width];
  }
  tape_.differentiate(count, points, slopes, partials.data());
  for (std::size_t output = 0; output < outputs_; ++output) std::fill_n(slopes[output], count, 0.0);
  for (std::size_t k = 0; k < partials.size(); ++k) {
    const auto [values, stride] = change_of(by_[k % by_.size()], direction, changes);
    for (int i = 0; values != nullptr && i < count; ++i) {
      if (values[i * stride] != 0) slopes[k / by_.size()][i] += partials[k][i] * values[i * stride];
    }
  }
}

}  // namespace paraflux
