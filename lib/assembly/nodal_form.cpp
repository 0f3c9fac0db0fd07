#include "lib/assembly/nodal_form.h"

#include <algorithm>
#include <functional>

#include "lib/assembly/nodal_tape.h"
#include "lib/model/jumps.h"

namespace paraflux {
namespace {

using dsl::Input;
using dsl::Node;

bool reads_only(const dsl::Graph& graph, const std::vector<Node>& nodes, int unknown) {
  const std::vector<int> read = slots_read(graph, nodes);
  return read.empty() || read == std::vector{unknown};
}

/// A product of a law in u and t, and of a factor that never changes.
struct Product {
  Node law, fixed;
};

std::optional<Product> separate(dsl::Graph& graph, Node node) {
  const Node one = graph.constant(1);
  if ((graph.inputs(node) & dsl::mask(Input::u, Input::p, Input::t)) == 0) return {{one, node}};
  const dsl::Operation operation = graph[node];
  if (operation.op == dsl::Op::multiply || operation.op == dsl::Op::divide) {
    const auto a = separate(graph, operation.operands[0]),
               b = separate(graph, operation.operands[1]);
    if (!a || !b) return {};
    return {
        {graph.make(operation.op, a->law, b->law), graph.make(operation.op, a->fixed, b->fixed)}};
  }
  if (operation.op == dsl::Op::negate) {
    const auto a = separate(graph, operation.operands[0]);
    return a ? std::optional(Product{a->law, graph.negate(a->fixed)}) : a;
  }
  if ((graph.inputs(node) & ~dsl::mask(Input::u, Input::t, Input::parameter)) != 0) return {};
  return {{node, one}};
}

/// Replaces each node by its fixed factor, and returns the law that all share, but for zeros.
std::optional<Node> extract_law(dsl::Graph& graph, std::vector<Node>& nodes) {
  std::optional<Node> law;
  std::vector<Node> factors = nodes;
  for (Node& node : factors) {
    if (graph.constant_value(node) == 0.0) continue;
    const std::optional<Product> product = separate(graph, node);
    if (!product || product->law != law.value_or(product->law)) return {};
    law = product->law;
    node = product->fixed;
  }
  nodes = factors;
  return law.value_or(graph.constant(0));
}

/// Returns a. The transform needs the same one everywhere.
std::optional<Node> split_diffusion(const Model& model, int unknown, NodalForm& form) {
  dsl::Graph& graph = form.graph;
  const int d = model.scope.dimension;
  const auto p = [=](int j) { return dsl::Variable{Input::p, dsl::gradient_index(unknown, j)}; };
  std::vector<Node> tangents;  // [region][i][j]
  for (const Region& region : model.regions) {
    for (const Node component : region.equations[unknown].flux) {
      for (int j = 0; j < d; ++j) tangents.push_back(graph.derivative(component, p(j)));
    }
  }
  const std::optional<Node> conductivity = extract_law(graph, tangents);
  auto next = tangents.begin();
  for (std::size_t region = 0; conductivity && region < model.regions.size(); ++region) {
    for (Node& component : form.equations[unknown].unit_fluxes.emplace_back(d, graph.constant(0))) {
      for (int j = 0; j < d; ++j)
        component = graph.add(component, graph.multiply(*next++, graph.variable(p(j))));
    }
  }
  return conductivity;
}

/// A drift that is no such product is all v, if it is the same in each region.
bool split_drift(const Model& model, int unknown, NodalForm& form) {
  dsl::Graph& graph = form.graph;
  NodalEquation& equation = form.equations[unknown];
  for (int axis = 0; axis < model.scope.dimension; ++axis) {
    std::vector<Node>& parts = equation.velocities.emplace_back();
    for (const Region& region : model.regions) {
      const Node carried = at_rest(graph, region.equations[unknown].flux[axis]);
      parts.push_back(graph.depends_on(carried, {Input::u, unknown}) ? carried : graph.constant(0));
    }
    const std::optional<Node> law = extract_law(graph, parts);
    if (!law &&
        std::adjacent_find(parts.begin(), parts.end(), std::not_equal_to()) != parts.end()) {
      return false;
    }
    equation.drift.push_back(law.value_or(parts[0]));
    if (!law) std::fill(parts.begin(), parts.end(), graph.constant(1));
    form.has_drift = form.has_drift || graph.constant_value(equation.drift.back()) != 0.0;
  }
  return true;
}

/// Returns a.
std::optional<Node> split_flux(const Model& model, int unknown, NodalForm& form) {
  bool& is_linear = form.equations[unknown].has_linear_flux;
  bool is_everywhere = true;
  for (const Region& region : model.regions) {
    const std::vector<Node>& flux = region.equations[unknown].flux;
    if (!reads_only(form.graph, flux, unknown)) return {};
    is_linear = is_linear && (flux.empty() || is_linear_flux(form.graph, flux, slots_of(model)));
    is_everywhere = is_everywhere && !flux.empty();
  }
  if (is_linear) return form.graph.constant(1);
  form.transforms = true;
  if (!is_everywhere || !split_drift(model, unknown, form)) return {};
  return split_diffusion(model, unknown, form);
}

bool add_laws(const Model& model, int unknown, Node conductivity, NodalForm& form) {
  const bool is_lumped = model.lumped;  // or else the nodes would miss a kink between them
  dsl::Graph& graph = form.graph;
  NodalEquation& nodal = form.equations[unknown];
  const dsl::Variable u{Input::u, unknown};
  std::vector<Node> sources;
  for (const Region& region : model.regions)
    sources.push_back(region.equations[unknown].source.node);
  if (!slots_read(graph, sources, dsl::mask(Input::p)).empty()) return false;
  for (const int other : slots_read(graph, sources)) {
    if (other != unknown) nodal.partners.push_back(other);
  }
  for (const Region& region : model.regions) {
    const Equation& equation = region.equations[unknown];
    const Node stored = equation.storage
                            ? equation.storage->node
                            : graph.multiply(equation.capacity->node, graph.variable(u));
    if (slots_read(graph, {stored}) != std::vector{unknown}) return false;
    if (!is_lumped && may_jump(graph, graph.derivative(stored, u), dsl::mask(Input::u)))
      return false;
    const Node supplied = equation.source.node;
    std::vector<Node>& outputs = nodal.laws.emplace_back(std::vector{
        conductivity, stored, graph.depends_on(supplied, u) ? supplied : graph.constant(0)});
    for (const int other : nodal.partners)
      outputs.push_back(graph.derivative(supplied, {Input::u, other}));
  }
  form.most_partners = std::max(form.most_partners, static_cast<int>(nodal.partners.size()));
  return nodal.laws[0].size() <= NodalTape::most_outputs;
}

/// Whether inflows, interfaces and points leave the unknowns apart.
bool exchanges_alone(const Model& model, const dsl::Graph& graph) {
  for (int k = 0; model.unknown_count() > 1 && k < model.unknown_count(); ++k) {
    std::vector<Node> nodes;
    for (const BoundaryPart& part : model.parts) {
      for (const Term& term : part.conditions[k].data) nodes.push_back(term.node);
    }
    for (const PointSource& point : model.points) {
      if (const auto& source = point.sources[k]) nodes.push_back(source->node);
    }
    if (!reads_only(graph, nodes, k) || !model.interfaces.empty()) return false;
  }
  return true;
}

}  // namespace

std::optional<NodalForm> NodalForm::of(const WeakForm& forms) {
  const Model& model = forms.context().model;
  if (forms.nonlinear_in_gradient || forms.mass_kind == MassKind::capacity ||
      (forms.mass_kind == MassKind::storage && !forms.diagonal_mass &&
       (model.lumped || model.unknown_count() > 1)) ||
      !exchanges_alone(model, model.graph)) {
    return {};
  }
  NodalForm form;
  form.graph = model.graph;
  form.equations.resize(model.unknown_count());
  for (int k = 0; k < model.unknown_count(); ++k) {
    const std::optional<Node> conductivity = split_flux(model, k, form);
    if (!conductivity || !add_laws(model, k, *conductivity, form)) return {};
  }
  form.has_exchange = (forms.inputs(role::exchange) & dsl::mask(Input::u, Input::p)) != 0;
  form.exchange_varies = form.has_exchange && (form.transforms || !forms.constant_exchange);
  return form;
}

}  // namespace paraflux
