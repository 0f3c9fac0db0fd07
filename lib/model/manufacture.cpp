#include "lib/model/manufacture.h"

#include "lib/support/error.h"

namespace paraflux {
namespace {

using dsl::Input;
using dsl::Node;

/// Puts `exact` and its gradient in place of u and p, so that partial derivatives of the result
/// in x and t are total ones.
class OnSolution {
 public:
  OnSolution(dsl::Graph& graph, Node exact, int dimension) : graph_(graph) {
    replacements_.push_back({{Input::u}, exact});
    for (int i = 0; i < dimension; ++i) {
      replacements_.push_back({{Input::p, i}, graph.derivative(exact, {Input::x, i})});
    }
  }
  Node operator()(Node term) const { return graph_.substitute(term, replacements_); }

 private:
  dsl::Graph& graph_;
  std::vector<std::pair<dsl::Variable, Node>> replacements_;
};

void require_no_field(const Model& model, const std::string& key, Node node) {
  for (int f = 0; f < static_cast<int>(model.field_names.size()); ++f) {
    if (!model.graph.depends_on(node, {Input::field, f})) continue;
    refuse(
        "equation.manufacture: {} reads the field '{}', which cannot be differentiated in x. "
        "Write it as an expression instead",
        key, model.field_names[f]);
  }
}

}  // namespace

void require_manufacturable(const Model& model, const Region& region) {
  if (!region.exact) {
    refuse("equation.manufacture: needs equation.exact{}",
           region.name.empty() ? "" : fmt::format(", or region.{}.exact", region.name));
  }
  require_no_field(model, region.exact->key, region.exact->node);
  for (const Node component : region.flux) require_no_field(model, region.flux_key, component);
}

Node manufactured_source(dsl::Graph& graph, const Region& region, Node exact) {
  const OnSolution on_solution(graph, exact, region.scope.dimension);
  Node defect = graph.negate(on_solution(region.source.node));
  if (region.storage) {
    defect = graph.add(defect, graph.derivative(on_solution(region.storage->node), {Input::t}));
  } else if (region.capacity) {
    const Node rate = graph.derivative(exact, {Input::t});
    defect = graph.add(defect, graph.multiply(on_solution(region.capacity->node), rate));
  }
  for (int i = 0; i < region.scope.dimension; ++i) {
    defect = graph.subtract(defect, graph.derivative(on_solution(region.flux[i]), {Input::x, i}));
  }
  return graph.add(region.source.node, defect);
}

Node manufactured_inflow(dsl::Graph& graph, const Region& region, Node exact, Node inflow) {
  const OnSolution on_solution(graph, exact, region.scope.dimension);
  Node defect = graph.negate(on_solution(inflow));
  for (int i = 0; i < region.scope.dimension; ++i) {
    const Node normal = graph.variable({Input::normal, i});
    defect = graph.add(defect, graph.multiply(on_solution(region.flux[i]), normal));
  }
  return graph.add(inflow, defect);
}

}  // namespace paraflux
