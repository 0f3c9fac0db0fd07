#include "lib/model/manufacture.h"

#include "lib/fem/geometry.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

using dsl::Input;
using dsl::Node;

Term exact_of(const Equation& equation) {
  if (!equation.exact) fail(Status::internal, "a manufactured problem has no exact solution");
  return *equation.exact;
}

/// Puts the exact solution in place of the unknowns and their gradients, so that partial
/// derivatives of the result in x and t are total ones.
class OnSolution {
 public:
  OnSolution(dsl::Graph& graph, const Region& region) : graph_(graph) {
    for (int k = 0; k < static_cast<int>(region.equations.size()); ++k) {
      const Node exact = exact_of(region.equations[k]).node;
      replacements_.push_back({{Input::u, k}, exact});
      for (int i = 0; i < region.scope.dimension; ++i) {
        replacements_.push_back(
            {{Input::p, dsl::gradient_index(k, i)}, graph.derivative(exact, {Input::x, i})});
      }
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

/// With a symmetry it is that of the whole body. On the axis, f / x becomes df/dx.
Node divergence(Model& model, const std::vector<Node>& flux) {
  dsl::Graph& graph = model.graph;
  Node sum = graph.constant(0);
  for (int i = 0; i < static_cast<int>(flux.size()); ++i) {
    sum = graph.add(sum, graph.derivative(flux[i], {Input::x, i}));
  }
  if (model.symmetry == Symmetry::none || flux.empty()) return sum;
  const Node radius = graph.variable({Input::x, 0});
  const Node quotient =
      graph.select(radius, graph.divide(flux[0], radius), graph.derivative(flux[0], {Input::x, 0}));
  return graph.add(sum, graph.multiply(graph.constant(radial_power(model.symmetry)), quotient));
}

}  // namespace

void manufacture_sources(Model& model, Region& region) {
  dsl::Graph& graph = model.graph;
  const OnSolution on_solution(graph, region);
  for (Equation& equation : region.equations) {
    const Term exact = exact_of(equation);
    require_no_field(model, exact.key, exact.node);
    std::vector<Node> flux = equation.flux;
    for (Node& component : flux) {
      require_no_field(model, equation.flux_key, component);
      component = on_solution(component);
    }
    Node defect = graph.negate(on_solution(equation.source.node));
    if (equation.storage) {
      defect = graph.add(defect, graph.derivative(on_solution(equation.storage->node), {Input::t}));
    } else if (equation.capacity) {
      const Node rate = graph.derivative(exact.node, {Input::t});
      defect = graph.add(defect, graph.multiply(on_solution(equation.capacity->node), rate));
    }
    defect = graph.subtract(defect, divergence(model, flux));
    equation.source.node = graph.add(equation.source.node, defect);
  }
}

Node manufactured_inflow(Model& model, const Region& region, int unknown, Node inflow) {
  dsl::Graph& graph = model.graph;
  const OnSolution on_solution(graph, region);
  Node defect = graph.negate(on_solution(inflow));
  for (int i = 0; i < region.scope.dimension; ++i) {
    const Node flux = on_solution(region.equations[unknown].flux[i]);
    defect = graph.add(defect, graph.multiply(flux, graph.variable({Input::normal, i})));
  }
  return graph.add(inflow, defect);
}

}  // namespace paraflux
