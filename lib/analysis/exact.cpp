#include "lib/analysis/exact.h"

#include <algorithm>

#include "lib/analysis/norms.h"
#include "lib/model/points.h"

namespace paraflux {

using dsl::Input;

bool ExactSolution::exists(const Model& model) {
  const auto has_one = [&](const Equation& equation) {
    return equation.exact && (model.graph.inputs(equation.exact->node) &
                              ~dsl::mask(Input::t, Input::x, Input::parameter)) == 0;
  };
  return std::all_of(model.regions.begin(), model.regions.end(), [&](const Region& region) {
    return std::all_of(region.equations.begin(), region.equations.end(), has_one);
  });
}

ExactSolution::ExactSolution(const Model& model, int unknown, int dimension)
    : model_(model), dimension_(dimension) {
  dsl::Graph graph = model.graph;
  for (const Region& region : model.regions) {
    const std::optional<Term>& exact = region.equations[unknown].exact;
    if (!exact) continue;
    const dsl::Node u = exact->node;
    std::vector<dsl::Node> jet = {graph.derivative(u, {Input::t}), u};
    for (int i = 0; i < dimension; ++i) jet.push_back(graph.derivative(u, {Input::x, i}));
    for (int i = 0; i < dimension; ++i) {
      for (int j = 0; j <= i; ++j) jet.push_back(graph.derivative(jet[2 + i], {Input::x, j}));
    }
    tapes_.emplace_back(graph, jet, dimension).set_parameters(model.parameters);
  }
}

void ExactSolution::subtract(double t, int cell, const std::vector<MappedPoint>& points,
                             double* jets) {
  const int count = static_cast<int>(points.size()), width = jet_size(dimension_);
  const std::size_t length = padded_length(count);
  rows_.resize((width + 1 + dimension_) * length);
  const auto row = [&](int index) { return &rows_[index * length]; };

  dsl::Points inputs;
  std::fill_n(row(width), length, t);
  inputs.t = row(width);
  for (int j = 0; j < dimension_; ++j) {
    for (int point = 0; point < count; ++point) row(width + 1 + j)[point] = points[point].x[j];
    inputs.x[j] = row(width + 1 + j);
  }
  std::array<double*, jet_size(max_dimension)> outputs{};
  for (int i = 0; i < width; ++i) outputs[i] = row(i);
  tapes_[model_.cell_regions[cell]].evaluate(count, inputs, outputs.data());
  for (int point = 0; point < count; ++point) {
    for (int i = 0; i < width; ++i) *jets++ -= outputs[i][point];
  }
}

}  // namespace paraflux
