#include "lib/sensitivity/tangent_equations.h"

#include <algorithm>

#include "dsl/derivative.h"

namespace paraflux {
namespace {

using dsl::Input;
using dsl::Node;

constexpr Roles rate_terms = role::capacity | role::upwind_capacity;

Roles in_force(const WeakForm& forms) {
  return forms.flux_in_force() | forms.rates_in_force() | role::supply;
}

}  // namespace

TangentEquations::TangentEquations(Discretisation& discretisation)
    : discretisation_(discretisation),
      rows_(discretisation.forms().context().rows),
      given_(discretisation.forms().context().model),
      model_(given_),
      context_{model_, rows_, discretisation.forms().context().fields},
      dirichlet_(rows_with_values(given_, rows_, Condition::Kind::dirichlet)) {
  model_.graph =
      WeakTerms(given_, rows_.space().element().degree(), {given_.lumped, given_.upwind}).graph;
  model_.parameters.resize(2 * given_.parameters.size() + 1);
}

std::vector<Node> TangentEquations::differentiate(const std::vector<Node>& nodes,
                                                  const Changes& changes, bool by_solution) {
  dsl::Graph& graph = model_.graph;
  const int count = static_cast<int>(given_.parameters.size());
  const int first_slot = slots_of(model_).varied(0);
  return dsl::derivatives_along(graph, nodes, [&](const dsl::Operation& at) {
    if (at.op == dsl::Op::table) {
      const auto& [table, slope] = changes.of_table;
      return at.table.get() == table ? graph.lookup(slope, at.operands[0], at.order) : dsl::no_node;
    }
    const auto [input, index] = at.variable;
    if (input == Input::parameter || input == Input::t) {
      const int place = input == Input::t ? count : index;
      return changes.numbers[place] ? graph.variable({Input::parameter, count + place})
                                    : dsl::no_node;
    }
    if (!by_solution || (input != Input::u && input != Input::p)) return dsl::no_node;
    return graph.variable(
        {input, index + (input == Input::u ? first_slot : dsl::gradient_index(first_slot, 0))});
  });
}

/// Tangents share the twin of a term that reads none of their parameters.
void TangentEquations::add_twin(const Form& form, std::vector<Node> nodes,
                                std::vector<Twin>& twins) {
  const auto vanishes = [&](Node node) { return model_.graph.constant_value(node) == 0.0; };
  if (std::all_of(nodes.begin(), nodes.end(), vanishes)) return;
  std::unique_ptr<Form>& twin = forms_[{&form, nodes}];
  if (!twin) {
    WeakTerm term = form.term();
    term.nodes = std::move(nodes);
    twin = std::make_unique<Form>(context_, model_.graph, term, form.domain(), form.rule());
  }
  twins.push_back({twin.get(), !twin->trials().back().is_varied});
}

NodalFunction TangentEquations::twin_of(const RowTerms& data, const Changes& changes) {
  std::vector<Term> terms = data.terms;
  for (Term& term : terms) term.node = differentiate({term.node}, changes, false)[0];
  return {model_, rows_.space(), context_.fields, data.nodes, data.places, terms};
}

/// The terms of upwinding are large, so each has its twin only once it is in force.
TangentEquations::Variation& TangentEquations::variation_for(const Changes& changes) {
  WeakForm& forms = discretisation_.forms();
  std::tuple key(changes.numbers, changes.of_table.slope.get(), in_force(forms));
  if (const auto known = variations_.find(key); known != variations_.end()) return known->second;
  const Constraints& constraints = discretisation_.constraints();
  Variation variation{{}, {}, twin_of(dirichlet_, changes), twin_of(constraints.bounds(), changes)};
  forms.for_each(in_force(forms) | role::storage, [&](const Form& form) {
    const bool is_matrix = forms.mass_kind == MassKind::constant && (form.role() & rate_terms) != 0;
    add_twin(form, differentiate(form.term().nodes, changes, !is_matrix), variation.terms);
  });
  for (const std::unique_ptr<Form>& tie : constraints.ties()) {
    const Node node = model_.graph.import(constraints.graph_of_ties(), tie->term().nodes[0]);
    add_twin(*tie, differentiate({node}, changes, true), variation.ties);
  }
  return variations_.emplace(std::move(key), std::move(variation)).first->second;
}

void TangentEquations::linearise(const Step& step, const double* stages) {
  step_ = step;
  stages_ = stages;
  rates_.resize(std::size_t(rows_.size()) * step.stages());
  varied_rates_.resize(rates_.size());
  differentiation(step).apply(rows_.size(), stages, step.start, rates_.data());
}

void TangentEquations::set_direction(const Tangent& tangent) {
  std::vector<double>& all = model_.parameters;
  const auto first_change =
      std::copy(given_.parameters.begin(), given_.parameters.end(), all.begin());
  std::copy(tangent.parameters.begin(), tangent.parameters.end(), first_change);
  all.back() = tangent.shift;
  variation_ = &variation_for({std::vector<bool>(first_change, all.end()), tangent.of_table});
  for (const Twin& twin : variation_->terms) twin.form->refresh_parameters();
  for (const Twin& twin : variation_->ties) twin.form->refresh_parameters();
  variation_->dirichlet.set_parameters(all);
  variation_->bounds.set_parameters(all);
}

void TangentEquations::evaluate_data(double* varied_start, double* varied_stages) {
  const std::size_t s = step_.stages(), first_fixed = rows_.halo().size();
  const std::size_t bounds = variation_->bounds.size();
  std::vector<double> fixed(variation_->dirichlet.size());
  bounds_.resize(s * bounds);
  variation_->dirichlet.evaluate(step_.start_time, varied_start + first_fixed);
  for (std::size_t i = 0; i < s; ++i) {
    variation_->dirichlet.evaluate(step_.times[i], fixed.data());
    for (std::size_t j = 0; j < fixed.size(); ++j)
      varied_stages[(first_fixed + j) * s + i] = fixed[j];
    variation_->bounds.evaluate(step_.times[i], bounds_.data() + i * bounds);
  }
}

void TangentEquations::add_terms(Roles roles, bool loads, const StageState& state, double* sum) {
  for (const Twin& twin : variation_->terms) {
    if (twin.is_load == loads && (twin.form->role() & roles) != 0)
      twin.form->add_vector(state, sum);
  }
}

void TangentEquations::begin(Tangent& tangent, double* varied_stages) {
  set_direction(tangent);
  evaluate_data(tangent.values.data(), varied_stages);
  start_.assign(tangent.values.begin(), tangent.values.end());
  const StageState state{step_.stages(), step_.times.data(), stages_, rates_.data()};
  assign_zeros(load_, rates_.size());
  add_terms(~role::storage, true, state, load_.data());
  if (!discretisation_.forms().has(role::storage)) return;
  assign_zeros(stored_load_, rates_.size());
  add_terms(role::storage, true, state, stored_load_.data());
  assign_zeros(start_storage_, rows_.size());
  for (const bool loads : {false, true}) {
    add_terms(role::storage, loads, {1, &step_.start_time, step_.start, nullptr, start_.data()},
              start_storage_.data());
  }
}

void TangentEquations::residual(const double* varied_stages, double* result) {
  const WeakForm& forms = discretisation_.forms();
  const StageState state{step_.stages(), step_.times.data(), stages_,
                         rates_.data(),  varied_stages,      varied_rates_.data()};
  Step varied = step_;
  varied.start = start_.data();
  if (forms.mass_kind == MassKind::constant) {
    discretisation_.time_term(varied, varied_stages, result);
  } else if (forms.has(role::storage)) {
    stored_ = stored_load_;
    add_terms(role::storage, false, state, stored_.data());
    differentiation(step_).apply(rows_.size(), stored_.data(), start_storage_.data(), result);
  } else {
    std::fill_n(result, rates_.size(), 0.0);
  }
  if (forms.mass_kind != MassKind::constant && forms.has(rate_terms))
    differentiation(step_).apply(rows_.size(), varied_stages, start_.data(), varied_rates_.data());
  for (std::size_t i = 0; i < load_.size(); ++i) result[i] += load_[i];
  add_terms(~role::storage, false, state, result);
  constrain(state, result);
}

/// As Constraints::apply(), with the same stages held.
void TangentEquations::constrain(const StageState& state, double* residual) {
  const Constraints& constraints = discretisation_.constraints();
  const std::size_t s = state.stages, bounds = variation_->bounds.size();
  for (const int row : constraints.tied_rows()) std::fill_n(residual + row * s, s, 0.0);
  for (const Twin& tie : variation_->ties) tie.form->add_vector(state, residual);
  for (const int row : constraints.tied_rows()) {
    const double weight = constraints.tie_weight(rows_.unknown_of(row));
    std::for_each_n(residual + row * s, s, [weight](double& value) { value *= weight; });
  }
  constraints.for_each_held(stages_, [&](int row, int stage, int entry) {
    const std::size_t place = row * s + stage;
    residual[place] =
        constraints.weights()[row] * (state.varied_values[place] - bounds_[stage * bounds + entry]);
  });
}

}  // namespace paraflux
