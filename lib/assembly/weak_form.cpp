#include "lib/assembly/weak_form.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "lib/support/error.h"

namespace paraflux {
namespace {

using dsl::Input;
using Kind = FormTerm::Kind;

constexpr dsl::InputMask evolving = dsl::mask(Input::u, Input::p, Input::t);
constexpr dsl::InputMask varying_in_space = dsl::mask(Input::u, Input::x, Input::field);

dsl::InputMask inputs(const dsl::Graph& graph, const std::vector<dsl::Node>& nodes) {
  dsl::InputMask all = 0;
  for (const dsl::Node node : nodes) all |= graph.inputs(node);
  return all;
}

/// What the derivatives by u and p read.
dsl::InputMask jacobian_inputs(dsl::Graph& graph, const std::vector<dsl::Node>& nodes,
                               int dimension) {
  dsl::InputMask all = 0;
  for (const dsl::Node node : nodes) {
    all |= graph.inputs(graph.derivative(node, {Input::u}));
    for (int j = 0; j < dimension; ++j) all |= graph.inputs(graph.derivative(node, {Input::p, j}));
  }
  return all;
}

/// The coefficient of du/dt.
Term capacity_of(dsl::Graph& graph, const Equation& region) {
  if (region.capacity) return *region.capacity;
  const Term storage = region.storage.value_or(Term{});
  return {storage.key, graph.derivative(storage.node, {Input::u})};
}

/// A jump in u, as of a latent heat, leaves no trace in the derivative.
bool may_jump(const dsl::Graph& graph, dsl::Node root) {
  const std::vector<dsl::Node> nodes = graph.reachable({root});
  return std::any_of(nodes.begin(), nodes.end(), [&](dsl::Node node) {
    const dsl::Operation& operation = graph[node];
    const bool selects = operation.op == dsl::Op::select;
    return (selects || dsl::is_step(operation.op)) &&
           graph.depends_on(selects ? operation.operands[0] : node, {Input::u});
  });
}

bool is_zero(const dsl::Graph& graph, dsl::Node node) { return graph.constant_value(node) == 0.0; }

}  // namespace

WeakForm::WeakForm(Model& model, const RowMap& rows, const std::vector<Field>& fields)
    : inflow(model.parts.size()),
      context_{model,
               rows.space(),
               rows,
               fields,
               PARAFLUX_FOR_ISA(dsl::default_isa(), assembly_kernels)(),
               {}},
      lumped_(model.lumped) {
  classify(model);
  const Mesh& mesh = rows.space().mesh();
  if (model.unknown_count() > 1 || !model.points.empty() || !model.interfaces.empty() ||
      model.symmetry != Symmetry::none) {
    refuse("systems, points, interfaces and symmetries cannot be assembled yet");
  }
  std::vector<std::vector<int>> cells(2 * model.regions.size());  // [region][curved]
  for (int c = 0; c < mesh.cell_count(); ++c) {
    cells[2 * model.cell_regions[c] + int{mesh.is_curved(c)}].push_back(c);
  }
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (cells[i].empty()) continue;
    add_region(model, model.regions[i / 2].equations[0],
               std::make_shared<CellSet>(context_.rows, std::move(cells[i]), i % 2 == 1,
                                         CellSet::whole_cell));
  }
  add_inflow(model);
}

void WeakForm::classify(Model& model) {
  dsl::Graph& graph = model.graph;
  const int d = context_.space.mesh().dimension;
  std::vector<std::pair<dsl::Variable, dsl::Node>> no_gradient(d);
  for (int j = 0; j < d; ++j) no_gradient[j] = {{Input::p, j}, graph.constant(0)};
  std::vector<dsl::Node> terms;
  for (const Region& whole : model.regions) {
    const Equation& region = whole.equations[0];
    terms.insert(terms.end(), region.flux.begin(), region.flux.end());
    terms.push_back(region.source.node);
    for (const dsl::Node component : region.flux) {
      convects = convects || graph.depends_on(graph.substitute(component, no_gradient), {Input::u});
    }
    for (int i = 0; i < d * d; ++i) {
      const dsl::Node slope = graph.derivative(region.flux[i / d], {Input::p, i % d});
      bends = bends || (graph.inputs(slope) & dsl::mask(Input::p)) != 0;
    }
    dsl::InputMask read = graph.inputs(capacity_of(graph, region).node);
    if (region.storage) read |= graph.inputs(region.storage->node) & dsl::mask(Input::t);
    if (region.storage && may_jump(graph, region.storage->node)) read |= dsl::mask(Input::u);
    if ((read & evolving) != 0 && mass_kind != MassKind::storage) {
      mass_kind = region.storage ? MassKind::storage : MassKind::capacity;
    }
    autonomous = autonomous && (read & dsl::mask(Input::t)) == 0;
    mass_is_data = mass_is_data || (read & dsl::mask(Input::parameter, Input::field)) != 0;
  }
  for (const BoundaryPart& part : model.parts) {
    if (part.conditions[0].sets_value()) continue;
    for (const Term& term : part.conditions[0].data) terms.push_back(term.node);
  }
  linear = mass_kind == MassKind::constant && (jacobian_inputs(graph, terms, d) & evolving) == 0;
  autonomous = autonomous && (inputs(graph, terms) & dsl::mask(Input::t)) == 0;
}

void WeakForm::add(Forms& forms, const std::shared_ptr<const CellSet>& cell_set, Rule rule,
                   const FormTerm& term) {
  forms.push_back(std::make_unique<Form>(context_, cell_set, std::move(rule), term));
}

void WeakForm::add_region(Model& model, const Equation& region,
                          const std::shared_ptr<const CellSet>& cell_set) {
  dsl::Graph& graph = model.graph;
  const Element& element = context_.space.element();
  const int d = element.dimension(), k = element.degree();
  const Rule full = simplex_rule(d, 2 * k), small = simplex_rule(d, 2 * k - 2);

  // The small rule is exact where the flux is a polynomial of the gradient's degree.
  const bool polynomial =
      !cell_set->curved && (inputs(graph, region.flux) & varying_in_space) == 0 &&
      (k == 1 || (jacobian_inputs(graph, region.flux, d) & dsl::mask(Input::p)) == 0);
  const FormTerm flux_term{region.flux_key, Kind::vector, region.flux};
  add(flux, cell_set, polynomial ? small : full, flux_term);
  if (d > 1 && k > 1 && !convects) add(rough_flux_, cell_set, small, flux_term);

  const Rule& mass_rule = lumped_ ? element.lumping_rule() : full;
  if (!is_zero(graph, region.source.node)) {
    add(source, cell_set, k == 1 ? mass_rule : full,
        {region.source.key, Kind::negated, {region.source.node}});
  }
  if (region.storage && mass_kind != MassKind::constant) {
    add(storage, cell_set, mass_rule, {region.storage->key, Kind::scalar, {region.storage->node}});
    return;
  }
  const Term coefficient = capacity_of(graph, region);
  add(mass, cell_set, mass_rule, {coefficient.key, Kind::coefficient, {coefficient.node}});
  if (mass_kind != MassKind::constant) {
    const dsl::Node product = graph.multiply(coefficient.node, graph.variable({Input::rate}));
    add(capacity, cell_set, mass_rule, {coefficient.key, Kind::scalar, {product}});
  }
}

void WeakForm::add_inflow(const Model& model) {
  const Space& space = context_.space;
  const Mesh& mesh = space.mesh();
  std::map<std::tuple<int, int, bool, int>, std::vector<int>> cells;
  for (int part = 0; part < static_cast<int>(model.parts.size()); ++part) {
    if (model.parts[part].conditions[0].sets_value()) continue;
    for (const Facet& facet : model.parts[part].facets)
      cells[{part, model.cell_regions[facet.cell], mesh.is_curved(facet.cell), facet.side}]
          .push_back(facet.cell);
  }
  for (auto& [kind, members] : cells) {
    const auto& [part, region, curved, side] = kind;
    const Term& term = model.parts[part].conditions[0].data[region];
    if (is_zero(model.graph, term.node)) continue;
    add(inflow[part], std::make_shared<CellSet>(context_.rows, std::move(members), curved, side),
        facet_rule(mesh.dimension, 2 * space.element().degree(), side),
        {term.key, Kind::negated, {term.node}});
  }
}

}  // namespace paraflux
