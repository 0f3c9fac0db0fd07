#include "lib/assembly/weak_form.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "lib/fem/geometry.h"
#include "lib/fem/locator.h"
#include "lib/fem/lumping.h"

namespace paraflux {
namespace {

/// Makes each domain once, for all the terms that share it.
class Domains {
 public:
  struct Site {
    Domain::Handle domain;
    Rule rule;
  };

  explicit Domains(const FormContext& context)
      : model_(context.model),
        rows_(context.rows),
        space_(rows_.space()),
        mesh_(space_.mesh()),
        cells_(model_.regions.size()),
        nodes_(model_.regions.size()) {
    std::vector<std::vector<int>> cells(2 * model_.regions.size());  // [region][curved]
    for (int c = 0; c < mesh_.cell_count(); ++c) {
      cells[2 * model_.cell_regions[c] + int{has_varying_measure(mesh_, c)}].push_back(c);
    }
    for (std::size_t i = 0; i < cells.size(); ++i) {
      if (!cells[i].empty()) cells_[i / 2].push_back(Domain::of_cells(rows_, std::move(cells[i])));
    }
  }

  /// Collective for a point.
  std::vector<Site> sites(const dsl::Graph& graph, const WeakTerm& term) {
    if (term.role == role::inflow) return on_facets(term);
    if (term.role == role::interface) return on_interface(term.owner);
    if (term.role == role::point) return at_point(model_.points[term.owner]);
    if (cells_[term.region].empty()) return {};
    if (is_nodal(graph, term)) return {{nodes_of(term.region), {1, {0}, {1}}}};
    std::vector<Site> all;
    for (const Domain::Handle& domain : cells_[term.region]) {
      all.push_back({domain, cell_rule(term, domain->is_curved())});
    }
    return all;
  }

 private:
  int full_degree() const { return 2 * space_.element().degree() + radial_power(mesh_.symmetry); }

  Rule cell_rule(const WeakTerm& term, bool curved) const {
    switch (term.quadrature) {
      case Quadrature::centre:
        return simplex_rule(mesh_.dimension, 1);
      case Quadrature::lumped:
      case Quadrature::interpolated:
        return space_.element().lumping_rule();
      case Quadrature::gradients:
        if (curved && term.role != role::underintegrated_flux) break;
        return simplex_rule(mesh_.dimension, full_degree() - 2);
      case Quadrature::values:
        break;
    }
    return simplex_rule(mesh_.dimension, full_degree());
  }

  Domain::Handle nodes_of(int region) {
    if (nodes_[region]) return nodes_[region];
    std::vector<double> all(space_.size());
    std::vector<char> is_member(space_.size());
    Lumping lumping(space_);
    for (int c = 0; c < mesh_.cell_count(); ++c) {
      if (model_.cell_regions[c] != region) continue;
      const std::vector<double>& weights = lumping.weights(c);
      for (std::size_t a = 0; a < weights.size(); ++a) {
        all[space_.nodes_of(c)[a]] += weights[a];
        is_member[space_.nodes_of(c)[a]] = 1;
      }
    }
    std::vector<int> nodes;
    std::vector<double> weights;
    for (int node = 0; node < space_.size(); ++node) {
      if (is_member[node] != 0) nodes.push_back(node);
    }
    std::stable_sort(nodes.begin(), nodes.end(),
                     [&](int a, int b) { return rows_.row(a, 0) < rows_.row(b, 0); });
    weights.reserve(nodes.size());
    for (const int node : nodes) weights.push_back(all[node]);
    return nodes_[region] = Domain::of_nodes(rows_, std::move(nodes), weights);
  }

  Site on_facet(Domain::Handle domain) const {
    Rule rule = facet_rule(mesh_.dimension, full_degree(), domain->facet());
    return {std::move(domain), std::move(rule)};
  }

  std::vector<Site> on_facets(const WeakTerm& term) const {
    std::map<std::pair<bool, int>, std::vector<Facet>> kinds;
    for (const Facet& facet : model_.parts[term.owner].conditions[term.unknown].facets) {
      if (model_.cell_regions[facet.cell] != term.region) continue;
      kinds[{mesh_.is_curved(facet.cell), facet.side}].push_back(facet);
    }
    std::vector<Site> all;
    all.reserve(kinds.size());
    for (const auto& kind : kinds) all.push_back(on_facet(Domain::of_facets(rows_, kind.second)));
    return all;
  }

  std::vector<Site> on_interface(int interface) {
    std::vector<Site>& all = interfaces_[interface];
    if (!all.empty()) return all;
    std::map<std::tuple<bool, int, decltype(Join::corners)>, std::vector<Join>> kinds;
    for (const Join& facet : model_.interfaces[interface].facets) {
      const bool curved = mesh_.is_curved(facet.cells[0]) || mesh_.is_curved(facet.cells[1]);
      kinds[{curved, facet.sides[0], facet.corners}].push_back(facet);
    }
    for (const auto& kind : kinds)
      all.push_back(on_facet(Domain::of_interface(rows_, kind.second)));
    return all;
  }

  /// One rank finds the point, and every rank that holds its cell adds it.
  std::vector<Site> at_point(const PointSource& point) const {
    const Probes probes = PointLocator(space_, model_.cell_precedence())
                              .locate("point." + point.name + ".at", point.at.data(), 1);
    std::vector<std::int64_t> id;
    if (!probes.cells.empty()) id.push_back(mesh_.cell_ids[probes.cells[0]]);
    id = space_.comm().all_gather(id);
    const std::vector<double> reference = space_.comm().all_gather(probes.references);
    const auto cell = std::find(mesh_.cell_ids.begin(), mesh_.cell_ids.end(), id[0]);
    if (cell == mesh_.cell_ids.end()) return {};
    return {{Domain::of_point(rows_, static_cast<int>(cell - mesh_.cell_ids.begin())),
             {mesh_.dimension, reference, {1}}}};
  }

  const Model& model_;
  const RowMap& rows_;
  const Space& space_;
  const Mesh& mesh_;
  std::vector<std::vector<Domain::Handle>> cells_;  // [region]
  std::vector<Domain::Handle> nodes_;               // [region]
  std::map<int, std::vector<Site>> interfaces_;
};

}  // namespace

WeakForm::WeakForm(const FormContext& context, const TermChoices& choices) : context_(context) {
  const WeakTerms terms(context.model, context.rows.space().element().degree(), choices);
  static_cast<Traits&>(*this) = static_cast<const Traits&>(terms);
  Domains domains(context);
  for (const WeakTerm& term : terms.list) {
    roles_ |= term.role;
    Reading& reading = readings_.emplace_back(Reading{term.role, 0, {}});
    for (const dsl::Node node : terms.graph.reachable(term.nodes)) {
      const dsl::Operation& operation = terms.graph[node];
      if (operation.op != dsl::Op::variable) continue;
      const dsl::Variable variable = operation.variable;
      const bool is_shape = variable.input == dsl::Input::field &&
                            variable.index >= shape_fields_of(context.model).first;
      if (!is_shape) reading.inputs |= dsl::mask(variable.input);
      if (variable.input == dsl::Input::parameter) reading.parameters.push_back(variable.index);
    }
    for (Domains::Site& site : domains.sites(terms.graph, term)) {
      forms_.push_back(std::make_unique<Form>(context, terms.graph, term, std::move(site.domain),
                                              std::move(site.rule)));
    }
  }
  if (!convection_varies()) upwinds_ = finds_convection(0, nullptr);
}

bool WeakForm::convection_varies() const {
  return (inputs(role::convection) & dsl::mask(dsl::Input::u, dsl::Input::p, dsl::Input::t)) != 0;
}

bool WeakForm::finds_convection(double t, const double* u) {
  if (!has(role::convection)) return false;
  double volume = 0;
  for_each(role::convection, [&](Form& form) { form.add_integral({1, &t, u}, &volume); });
  return context_.rows.comm().any(volume > 0);
}

void WeakForm::watch_convection(double from, double to, const double* u) {
  if (!convection_varies()) return;
  const bool reads_time = (inputs(role::convection) & dsl::mask(dsl::Input::t)) != 0;
  upwinds_ = finds_convection(from, u) || (reads_time && finds_convection(to, u));
}

dsl::InputMask WeakForm::inputs(Roles roles) const {
  dsl::InputMask all = 0;
  for (const Reading& reading : readings_) all |= (reading.role & roles) != 0 ? reading.inputs : 0;
  return all;
}

std::vector<int> WeakForm::parameters(Roles roles) const {
  std::vector<int> all;
  for (const Reading& reading : readings_) {
    if ((reading.role & roles) == 0) continue;
    all.insert(all.end(), reading.parameters.begin(), reading.parameters.end());
  }
  return all;
}

void WeakForm::add_vectors(Roles roles, const StageState& state, double* sum) {
  for_each(roles, [&](Form& form) { form.add_vector(state, sum); });
}

void WeakForm::refresh() {
  for (const auto& form : forms_) form->refresh_fields();
  refresh_parameters();
}

void WeakForm::refresh_parameters() {
  for (const auto& form : forms_) form->refresh_parameters();
  if (!convection_varies()) upwinds_ = finds_convection(0, nullptr);
}

}  // namespace paraflux
