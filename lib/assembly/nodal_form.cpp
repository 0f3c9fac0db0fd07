#include "lib/assembly/nodal_form.h"

#include <algorithm>

#include "lib/assembly/nodal_tape.h"

namespace paraflux {
namespace {

using dsl::Input;
using dsl::Node;

bool reads_only(const dsl::Graph& graph, const std::vector<Node>& nodes, int unknown) {
  const std::vector<int> read = slots_read(graph, nodes);
  return read.empty() || read == std::vector{unknown};
}

/// The a of a flux whose derivative by the gradient is a times the identity.
std::optional<Node> isotropic_conductivity(dsl::Graph& graph, const std::vector<Node>& flux,
                                           int unknown) {
  const auto tangent = [&](int i, int j) {
    return graph.derivative(flux[i], {Input::p, dsl::gradient_index(unknown, j)});
  };
  const Node conductivity = tangent(0, 0);
  for (int i = 0; i < static_cast<int>(flux.size()); ++i) {
    for (int j = 0; j < static_cast<int>(flux.size()); ++j) {
      const Node entry = tangent(i, j);
      if (i == j ? entry != conductivity : graph.constant_value(entry) != 0.0) return {};
    }
  }
  return conductivity;
}

/// Returns a. The transform needs one law, which is the same everywhere.
std::optional<Node> split_flux(const Model& model, int unknown, NodalForm& form) {
  dsl::Graph& graph = form.graph;
  NodalEquation& equation = form.equations[unknown];
  const std::vector<Node>& flux = model.regions[0].equations[unknown].flux;
  bool is_one_law = true;
  for (const Region& region : model.regions) {
    const std::vector<Node>& own = region.equations[unknown].flux;
    if (!reads_only(graph, own, unknown)) return {};
    equation.has_linear_flux &= own.empty() || is_linear_flux(graph, own, slots_of(model));
    is_one_law = is_one_law && own == flux;
  }
  if (equation.has_linear_flux) return graph.constant(1);
  const auto conductivity =
      is_one_law ? isotropic_conductivity(graph, flux, unknown) : std::nullopt;
  constexpr dsl::InputMask allowed = dsl::mask(Input::u, Input::t, Input::parameter);
  if (!conductivity || (graph.inputs(*conductivity) & ~allowed) != 0) return {};
  form.transforms = true;
  for (const Node component : flux) {
    const Node carried = at_rest(graph, component);
    const bool drifts = graph.depends_on(carried, {Input::u, unknown});
    equation.drift.push_back(drifts ? carried : graph.constant(0));
    form.has_drift = form.has_drift || drifts;
  }
  return conductivity;
}

bool add_laws(const Model& model, int unknown, Node conductivity, NodalForm& form) {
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
      (forms.mass_kind == MassKind::storage && !forms.diagonal_mass) ||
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
