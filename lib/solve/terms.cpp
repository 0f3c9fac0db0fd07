#include "lib/solve/terms.h"

#include <algorithm>

namespace paraflux {

std::vector<dsl::Node> supplies_of(const Model& model, int unknown) {
  std::vector<dsl::Node> nodes;
  for (const Region& region : model.regions) nodes.push_back(region.equations[unknown].source.node);
  for (const BoundaryPart& part : model.parts) {
    const Condition& condition = part.conditions[unknown];
    if (condition.kind != Condition::Kind::inflow) continue;
    for (const Term& term : condition.data) nodes.push_back(term.node);
  }
  for (const PointSource& point : model.points) {
    if (const auto& source = point.sources[unknown]) nodes.push_back(source->node);
  }
  return nodes;
}

bool is_constrained(const Model& model, int unknown) {
  const auto is_set = [](const BoundTerms& bounds) { return bounds.lower || bounds.upper; };
  const auto in_region = [&](const Region& region) {
    return is_set(region.equations[unknown].bounds);
  };
  const auto on_part = [&](const BoundaryPart& part) {
    const Condition& condition = part.conditions[unknown];
    return condition.sets_value() ||
           std::any_of(condition.bounds.begin(), condition.bounds.end(), is_set);
  };
  return std::any_of(model.regions.begin(), model.regions.end(), in_region) ||
         std::any_of(model.parts.begin(), model.parts.end(), on_part);
}

bool any_reads(const dsl::Graph& graph, const std::vector<dsl::Node>& nodes,
               dsl::Variable variable) {
  return std::any_of(nodes.begin(), nodes.end(),
                     [&](dsl::Node node) { return graph.depends_on(node, variable); });
}

bool any_reads(const dsl::Graph& graph, const std::vector<dsl::Node>& nodes,
               dsl::InputMask inputs) {
  return std::any_of(nodes.begin(), nodes.end(),
                     [&](dsl::Node node) { return (graph.inputs(node) & inputs) != 0; });
}

bool slopes_read_time(const Model& model) {
  constexpr dsl::InputMask time = dsl::mask(dsl::Input::t);
  const std::vector<dsl::Node> terms = model.evolving_terms();
  if (!any_reads(model.graph, terms, time)) return false;
  dsl::Graph graph = model.graph;
  std::vector<dsl::Node> slopes;
  for (const Region& region : model.regions) {
    for (const Equation& equation : region.equations) {
      if (equation.capacity) slopes.push_back(equation.capacity->node);
    }
  }
  for (const dsl::Node node : model.graph.reachable(terms)) {
    const dsl::Operation& operation = model.graph[node];
    if (operation.op != dsl::Op::variable) continue;
    if ((model.graph.inputs(node) & dsl::mask(dsl::Input::u, dsl::Input::p)) == 0) continue;
    for (const dsl::Node term : terms) slopes.push_back(graph.derivative(term, operation.variable));
  }
  return any_reads(graph, slopes, time);
}

}  // namespace paraflux
