#include "lib/assembly/discretisation.h"

#include <algorithm>
#include <cmath>

#include "lib/assembly/shared_linearisation.h"
#include "lib/fem/lumping.h"
#include "lib/support/dispatch.h"
#include "lib/support/reductions.h"

namespace paraflux {
namespace {

constexpr Roles sources = role::source | role::point;
/// Up to this degree, a linear flux is applied faster by its matrix than cell by cell.
constexpr int highest_multiplied_degree = 2;

/// An unknown with no flux has its equations lumped, but its integral is that of its polynomials.
std::vector<double> shares_of_integral(const Model& model, const RowMap& rows) {
  const auto has_flux = [](const Unknown& unknown) { return unknown.has_flux; };
  if (model.lumped || std::all_of(model.unknowns.begin(), model.unknowns.end(), has_flux))
    return {};
  const Space& space = rows.space();
  std::vector<double> shares(rows.size()), lumped(rows.size());
  const auto add = [&](int cell, const std::vector<double>& weights, std::vector<double>& sums) {
    for (int k = 0; k < rows.unknowns(); ++k) {
      for (std::size_t a = 0; a < weights.size(); ++a)
        sums[rows.row(space.nodes_of(cell)[a], k)] += weights[a];
    }
  };
  Lumping lumping(space);
  for (int c = 0; c < space.mesh().cell_count(); ++c) {
    add(c, lumping.integrals(c), shares);
    add(c, lumping.weights(c), lumped);
  }
  for (int row = 0; row < rows.size(); ++row) {
    shares[row] = rows.has_flux(rows.unknown_of(row)) ? 1 : shares[row] / lumped[row];
  }
  return shares;
}

void add_to(const Array<double>& from, double* to) {
  for (std::size_t i = 0; i < from.size(); ++i) to[i] += from[i];
}

void sum_over_ranks(const Comm& comm, std::vector<Flows>& flows) {
  if (comm.size() == 1) return;
  std::vector<StageNumbers> all;
  for (const Flows& own : flows) {
    all.insert(all.end(), {own.stored, own.source, own.bounds});
    all.insert(all.end(), own.inflow.begin(), own.inflow.end());
  }
  comm.sum(all[0].data(), static_cast<int>(all.size()) * max_stages);
  auto next = all.begin();
  for (Flows& own : flows) {
    for (StageNumbers* total : {&own.stored, &own.source, &own.bounds}) *total = *next++;
    for (StageNumbers& total : own.inflow) total = *next++;
  }
}

}  // namespace

Discretisation::Discretisation(const Model& model, const RowMap& rows,
                               const std::vector<Field>& fields, Statistics& statistics)
    : rows_(rows),
      statistics_(statistics),
      forms_({model, rows, fields}, {model.lumped, model.upwind}),
      constraints_(forms_.context()),
      linearisation_(forms_, constraints_),
      shares_(shares_of_integral(model, rows)),
      turnover_(rows.unknowns()),
      content_(rows.unknowns()) {
  if (constraints_.inputs() & dsl::mask(dsl::Input::t)) forms_.autonomous = false;
  if (constraints_.inputs() & dsl::mask(dsl::Input::u))
    forms_.linear = forms_.constant_stiffness = false;
}

void Discretisation::refresh() {
  forms_.refresh();
  constraints_.refresh();
  linearisation_.refresh(true);
  if (shared_) shared_->refresh();
}

void Discretisation::refresh_parameters() {
  forms_.refresh_parameters();
  constraints_.refresh();
  linearisation_.refresh(false);
  if (shared_) shared_->refresh();
}

template <typename Add>
void Discretisation::for_each_varying_term(const Add& add) {
  forms_.for_each(forms_.flux_in_force() | role::supply, [&](Form& form) {
    if (form.reads_solution() || (form.role() & role::supply) == 0) add(form);
  });
}

void Discretisation::sum_magnitudes(const double* vector, int stages,
                                    std::vector<double>& sums) const {
  const std::size_t s = stages;
  if (rows_.unknowns() == 1) {
    sums[0] = sum_of_magnitudes(vector, rows_.size() * s) / stages;
    return;
  }
  std::fill(sums.begin(), sums.end(), 0.0);
  for (int row = 0; row < rows_.size(); ++row) {
    for (std::size_t i = 0; i < s; ++i)
      sums[rows_.unknown_of(row)] += std::abs(vector[row * s + i]) / stages;
  }
}

/// Over the rows that this rank owns.
void Discretisation::add_by_unknown(const double* vector, int stages,
                                    std::vector<StageNumbers>& totals) const {
  const auto add_row = [&](int row) {
    const double share = shares_.empty() ? 1 : shares_[row];
    StageNumbers& total = totals[rows_.unknown_of(row)];
    for (int i = 0; i < stages; ++i) total[i] += share * vector[std::ptrdiff_t{row} * stages + i];
  };
  for (int row = rows_.halo().size(); row < rows_.size(); ++row) {
    if (rows_.owns(row)) add_row(row);
  }
  const int owned = rows_.halo().owned();
  if (rows_.unknowns() > 1 || !shares_.empty()) {
    for (int row = 0; row < owned; ++row) add_row(row);
    return;
  }
  with_constant<max_stages>(stages, [&](auto count) {
    constexpr int S = count();
    std::array<double, S> sums{};
    for (std::ptrdiff_t row = 0; row < owned; ++row) {
#pragma GCC unroll 12
      for (int i = 0; i < S; ++i) sums[i] += vector[row * S + i];
    }
    for (int i = 0; i < S; ++i) totals[0][i] += sums[i];
  });
}

void Discretisation::begin(const Step& step) {
  const PhaseTimer timer(statistics_, Phase::residual);
  const std::size_t size = static_cast<std::size_t>(rows_.size()) * step.stages();
  rates_.resize(size);
  reactions_.resize(size);
  forms_.watch_convection(step.start_time, step.times[step.stages() - 1], step.start);
  load_.clear();
  const auto add_load = [&](Form& form) {
    if (form.reads_solution()) return;
    load_.resize(size);
    form.add_vector(state(step, nullptr), load_.data());
  };
  loaded_source_.assign(rows_.unknowns(), {});
  forms_.for_each(sources, add_load);
  if (!load_.empty()) add_by_unknown(load_.data(), step.stages(), loaded_source_);
  forms_.for_each(role::supply & ~sources, add_load);
  if (!constraints_.empty()) {
    constraints_.begin(
        step, linearisation_.diagonal(step.start_time, step.start, step.stages() / step.tau));
  }
  if (!forms_.has(role::storage)) return;
  assign_zeros(start_storage_, rows_.size());
  forms_.add_vectors(role::storage, {1, &step.start_time, step.start}, start_storage_.data());
  sum_magnitudes(start_storage_.data(), 1, content_);
}

void Discretisation::time_term(const Step& step, const double* stages, double* result) {
  const PhaseTimer timer(statistics_, Phase::residual);
  const int n = rows_.size();
  const Combination differentiate = differentiation(step);
  const Roles by_rates = forms_.rates_in_force();
  if (forms_.has(by_rates)) differentiate.apply(n, stages, step.start, rates_.data());
  if (forms_.mass_kind == MassKind::constant) {
    return linearisation_.multiply_by_mass(step.stages(), rates_.data(), result);
  }
  if (forms_.has(role::storage)) {
    Array<double>& stored = reactions_;  // which have served
    assign_zeros(stored, rates_.size());
    forms_.add_vectors(role::storage, state(step, stages), stored.data());
    differentiate.apply(n, stored.data(), start_storage_.data(), result);
  } else {
    std::fill_n(result, rates_.size(), 0.0);
  }
  forms_.add_vectors(by_rates, state(step, stages), result);
}

void Discretisation::residual(const Step& step, const double* stages, double* result) {
  const PhaseTimer timer(statistics_, Phase::residual);
  ++statistics_.residuals;
  time_term(step, stages, result);
  if (forms_.mass_kind == MassKind::storage) sum_magnitudes(result, step.stages(), turnover_);
  add_to(load_, result);
  const StageState at = state(step, stages);
  const bool multiplies = forms_.has_linear_flux && !forms_.upwinds() &&
                          rows_.space().element().degree() <= highest_multiplied_degree &&
                          linearisation_.is_flux_accurate();
  if (multiplies) linearisation_.linear_flux().apply(step.stages(), stages, result);
  for_each_varying_term([&](Form& form) {
    if (!multiplies || !form.term().is_linear) form.add_vector(at, result);
  });
  if (!constraints_.empty()) constraints_.apply(at, result);
}

void Discretisation::space_term(double t, const double* u, double* result) {
  const PhaseTimer timer(statistics_, Phase::residual);
  std::fill_n(result, rows_.size(), 0.0);
  forms_.add_vectors(forms_.flux_in_force() | role::supply, {1, &t, u}, result);
  if (!constraints_.empty()) constraints_.relieve(t, u, result);
}

bool Discretisation::linearise(const Step& step, const double* stages,
                               const JacobianOptions& options, StageMatrix& matrix) {
  const PhaseTimer timer(statistics_, Phase::jacobian);
  ++statistics_.jacobians;
  update_held(matrix);
  return linearisation_.assemble(state(step, stages), step.tau, options, matrix);
}

Discretisation::~Discretisation() = default;

bool Discretisation::can_share(const Step& step) {
  if (step.stages() == 1 || lanes_for(step.stages()) > most_shared_lanes || forms_.upwinds() ||
      !constraints_.empty()) {
    return false;
  }
  if (std::exchange(knows_nodal_form_, true)) return shared_ != nullptr;
  std::optional<NodalForm> form = NodalForm::of(forms_);
  if (form)
    shared_ = std::make_unique<SharedLinearisation>(std::move(*form), forms_, linearisation_);
  return shared_ != nullptr;
}

std::optional<MatrixChange> Discretisation::linearise_shared(const Step& step, const double* stages,
                                                             const JacobianOptions& options,
                                                             StageMatrix& matrix) {
  const PhaseTimer timer(statistics_, Phase::jacobian);
  ++statistics_.jacobians;
  return shared_->assemble(state(step, stages), step.tau, options, matrix);
}

void Discretisation::linearise(const Step& step, const double* stages, ExactJacobian& jacobian) {
  const PhaseTimer timer(statistics_, Phase::jacobian);
  ++statistics_.jacobians;
  update_held(jacobian);
  linearisation_.assemble(state(step, stages), jacobian);
  const int s = step.stages();
  const Combination differentiate = differentiation(step);
  jacobian.coupling.resize(static_cast<std::size_t>(s) * s);
  for (int k = 0; k < s * s; ++k) jacobian.coupling[k] = differentiate.weights[k % s][k / s];
}

/// What a row's equation lacks, where a constraint replaces it, is what enters there.
void Discretisation::add_reactions(const Step& step, const double* stages, const double* time_term,
                                   std::vector<Flows>& flows) {
  const std::ptrdiff_t s = step.stages();
  const int first_fixed = rows_.halo().size();
  const bool everywhere = !constraints_.empty();
  for (std::size_t i = everywhere ? 0 : first_fixed * s; i < reactions_.size(); ++i) {
    reactions_[i] = time_term[i] + (load_.empty() ? 0 : load_[i]);
  }
  const StageState at = state(step, stages);
  for_each_varying_term([&](Form& form) {
    everywhere ? form.add_vector(at, reactions_.data())
               : form.add_at_fixed_rows(at, reactions_.data());
  });
  const auto add_to_part = [&](int row, int part) {
    if (!rows_.owns(row)) return;
    for (int i = 0; i < s; ++i)
      flows[rows_.unknown_of(row)].inflow[part][i] += reactions_[row * s + i];
  };
  for (int row = first_fixed; row < rows_.size(); ++row) {
    add_to_part(row, rows_.fixed_parts()[row - first_fixed]);
  }
  for (std::size_t i = 0; i < constraints_.tied_rows().size(); ++i) {
    add_to_part(constraints_.tied_rows()[i], constraints_.tied_parts()[i]);
  }
  constraints_.check_dirichlet_data(stages);
  constraints_.for_each_contact(stages, [&](int row, int i) {
    flows[rows_.unknown_of(row)].bounds[i] +=
        (shares_.empty() ? 1 : shares_[row]) * reactions_[row * s + i];
  });
}

std::vector<Flows> Discretisation::flows(const Step& step, const double* stages,
                                         const double* time_term) {
  const PhaseTimer timer(statistics_, Phase::residual);
  const int s = step.stages();
  const StageState at = state(step, stages);
  std::vector<StageNumbers> stored(rows_.unknowns()), source = loaded_source_;
  add_by_unknown(time_term, s, stored);
  bool any_source = false;
  forms_.for_each(sources, [&](Form& form) {
    if (!form.reads_solution()) return;
    if (!std::exchange(any_source, true)) assign_zeros(reactions_, rates_.size());
    form.add_vector(at, reactions_.data());
  });
  if (any_source) add_by_unknown(reactions_.data(), s, source);

  const std::vector<StageNumbers> no_inflow(forms_.context().model.parts.size());
  std::vector<Flows> flows(rows_.unknowns(), {{}, {}, no_inflow});
  forms_.for_each(role::inflow, [&](Form& form) {
    form.add_integral(at, flows[form.unknown()].inflow[form.owner()].data());
  });
  const auto negate = [](StageNumbers& total) {  // R holds supplies negated
    for (double& value : total) value = 0 - value;
  };
  for (int k = 0; k < rows_.unknowns(); ++k) {
    flows[k].stored = stored[k];
    negate(flows[k].source = source[k]);
    std::for_each(flows[k].inflow.begin(), flows[k].inflow.end(), negate);
  }
  add_reactions(step, stages, time_term, flows);
  sum_over_ranks(rows_.comm(), flows);
  return flows;
}

}  // namespace paraflux
