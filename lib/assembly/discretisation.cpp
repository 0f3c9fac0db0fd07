#include "lib/assembly/discretisation.h"

#include <algorithm>
#include <cmath>

#include "lib/support/reductions.h"

namespace paraflux {
namespace {

/// Assembles in single precision, and again with a better scale if the values leave its safe range.
/// `assemble` returns the size of the true values.
template <typename Function>
double assemble_scaled(const Comm& comm, double& scale, const Function& assemble) {
  constexpr double range = 1e8;
  const double size = comm.max(assemble());
  if (std::isnormal(size) && (size * scale > range || size * scale < 1 / range)) {
    scale = std::ldexp(1.0, -std::ilogb(size));
    assemble();
  }
  return size;
}

void add_to(const Array<double>& from, double* to) {
  for (std::size_t i = 0; i < from.size(); ++i) to[i] += from[i];
}

}  // namespace

Discretisation::Discretisation(Model& model, const RowMap& rows, const std::vector<Field>& fields,
                               Statistics& statistics)
    : rows_(rows), statistics_(statistics), forms_(model, rows, fields), sparsity_(rows) {
  assemble_constant_mass();
}

template <typename Function>
void Discretisation::for_each_supply(const Function& function) {
  for (const auto& form : forms_.source) function(*form);
  for (const Forms& part : forms_.inflow) {
    for (const auto& form : part) function(*form);
  }
}

void Discretisation::assemble_constant_mass() {
  if (forms_.mass_kind != MassKind::constant) return;
  assign_zeros(mass_, pattern().entries());
  rows_.comm().agree([&] {
    for (const auto& form : forms_.mass) form->add_constant_mass(sparsity_, mass_.data());
  });
  double largest = 0;
  for (const int diagonal : pattern().diagonals) largest = std::max(largest, mass_[diagonal]);
  largest_mass_ = rows_.comm().max(largest);
  mass_copied_ = false;
}

void Discretisation::refresh() {
  forms_.for_each([](Form& form) { form.refresh(); });
  if (forms_.mass_is_data) assemble_constant_mass();
}

void Discretisation::begin(const Step& step) {
  const PhaseTimer timer(statistics_, Phase::residual);
  const std::size_t size = static_cast<std::size_t>(rows_.size()) * step.stages();
  rates_.resize(size);
  scratch_.resize(size);
  load_.clear();
  for_each_supply([&](Form& form) {
    if (form.reads_solution()) return;
    load_.resize(size);
    form.add_vector(state(step, nullptr), load_.data());
  });
  if (forms_.storage.empty()) return;
  assign_zeros(start_storage_, rows_.size());
  for (const auto& form : forms_.storage) {
    form->add_vector({1, &step.start_time, step.start}, start_storage_.data());
  }
  content_ = sum_of_magnitudes(start_storage_.data(), start_storage_.size());
}

void Discretisation::time_term(const Step& step, const double* stages, double* result) {
  const PhaseTimer timer(statistics_, Phase::residual);
  const int n = rows_.size();
  const Combination differentiate = differentiation(step);
  if (!forms_.mass.empty()) differentiate.apply(n, stages, step.start, rates_.data());
  if (forms_.mass_kind == MassKind::constant) {
    forms_.kernels().multiply_stages(n, pattern().starts.data(), pattern().columns.data(),
                                     mass_.data(), step.stages(), rates_.data(), result);
    return;
  }
  if (forms_.storage.empty()) {
    std::fill_n(result, rates_.size(), 0.0);
  } else {
    std::fill(scratch_.begin(), scratch_.end(), 0.0);
    for (const auto& form : forms_.storage) form->add_vector(state(step, stages), scratch_.data());
    differentiate.apply(n, scratch_.data(), start_storage_.data(), result);
  }
  for (const auto& form : forms_.capacity) form->add_vector(state(step, stages), result);
}

void Discretisation::residual(const Step& step, const double* stages, double* result) {
  const PhaseTimer timer(statistics_, Phase::residual);
  ++statistics_.residuals;
  time_term(step, stages, result);
  if (forms_.mass_kind == MassKind::storage)
    turnover_ = sum_of_magnitudes(result, rates_.size()) / step.stages();
  add_to(load_, result);
  for (const auto& form : forms_.flux) form->add_vector(state(step, stages), result);
  for_each_supply([&](Form& form) {
    if (form.reads_solution()) form.add_vector(state(step, stages), result);
  });
}

void Discretisation::space_term(double t, const double* u, double* result) {
  const PhaseTimer timer(statistics_, Phase::residual);
  std::fill_n(result, rows_.size(), 0.0);
  const auto add = [&](Form& form) { form.add_vector({1, &t, u}, result); };
  for (const auto& form : forms_.flux) add(*form);
  for_each_supply(add);
}

void Discretisation::shape(StageMatrix& matrix, int stages) {
  matrix.pattern = &pattern();
  matrix.stages = stages;
  matrix.lanes = lanes_for(stages);
  matrix.kind = forms_.mass_kind;
  if (matrix.kind != MassKind::constant || mass_copied_) return;
  matrix.mass_scale = largest_mass_ > 0 ? 1 / largest_mass_ : 1;
  matrix.mass.resize(mass_.size());
  std::transform(mass_.begin(), mass_.end(), matrix.mass.begin(),
                 [scale = matrix.mass_scale](double m) { return static_cast<float>(m * scale); });
  mass_copied_ = true;
}

double Discretisation::assemble_mass(const StageState& state, StageMatrix& matrix) {
  assign_zeros(matrix.mass, pattern().entries() * matrix.lanes);
  const MatrixTarget target{
      sparsity_.positions.data(), matrix.lanes, matrix.mass.data(), nullptr, 0,
      pattern().starts.data(),    nullptr,      matrix.mass_scale};
  double size = 0;
  for (const Forms* forms : {&forms_.storage, &forms_.mass}) {
    for (const auto& form : *forms) size = std::max(size, form->add_matrix(state, target));
  }
  return size;
}

double Discretisation::assemble_stiffness(const StageState& state, const JacobianOptions& options,
                                          StageMatrix& matrix) {
  matrix.stiffness.resize(pattern().entries() * matrix.lanes);
  const auto clear_rows = [&](int first, int end) {
    const std::size_t lanes = matrix.lanes;
    std::fill(matrix.stiffness.begin() + pattern().starts[first] * lanes,
              matrix.stiffness.begin() + pattern().starts[end] * lanes, 0.0F);
  };
  int cleared = 0;
  clear_rows(pattern().owned, pattern().rows());
  assign_zeros(matrix.sums, static_cast<std::size_t>(rows_.size()) * matrix.lanes);
  const MatrixTarget target{sparsity_.positions.data(),
                            matrix.lanes,
                            matrix.stiffness.data(),
                            &cleared,
                            pattern().owned,
                            pattern().starts.data(),
                            matrix.sums.data(),
                            matrix.stiffness_scale};
  double size = 0;
  const auto add = [&](Form& form) { size = std::max(size, form.add_matrix(state, target)); };
  for (const auto& form : options.full_rule ? forms_.flux : forms_.rough_flux()) {
    if (forms_.bends && rows_.space().mesh().dimension <= 3) {
      size = std::max(size, form->add_tempered_matrix(state, target, options.true_tangent,
                                                      options.tangent_size));
    } else {
      add(*form);
    }
  }
  for (const auto& form : forms_.capacity) add(*form);
  for_each_supply(add);
  clear_rows(cleared, pattern().owned);
  return size;
}

void Discretisation::linearise(const Step& step, const double* stages,
                               const JacobianOptions& options, StageMatrix& matrix) {
  const PhaseTimer timer(statistics_, Phase::jacobian);
  ++statistics_.jacobians;
  shape(matrix, step.stages());
  const StageState at = state(step, stages);
  const Comm& comm = rows_.comm();
  if (matrix.kind != MassKind::constant) {
    largest_mass_ =
        assemble_scaled(comm, matrix.mass_scale, [&] { return assemble_mass(at, matrix); });
  }
  // The solver works in the units of K, so its scale must suit M / tau too.
  assemble_scaled(comm, matrix.stiffness_scale, [&] {
    return std::max(assemble_stiffness(at, options, matrix), largest_mass_ / step.tau);
  });
}

Flows Discretisation::flows(const Step& step, const double* stages, const double* time_term) {
  const PhaseTimer timer(statistics_, Phase::residual);
  const int s = step.stages(), first_fixed = rows_.halo().size();
  const std::size_t parts = forms_.inflow.size();
  const StageState at = state(step, stages);
  std::vector<StageNumbers> totals(parts + 2);  // the parts, the source, the storage
  const auto add_node = [s](const double* vector, std::size_t node, StageNumbers& total) {
    for (int i = 0; i < s; ++i) total[i] += vector[node * s + i];
  };

  for (const auto& form : forms_.source) form->add_integral(at, totals[parts].data());
  for (std::size_t part = 0; part < parts; ++part) {
    for (const auto& form : forms_.inflow[part]) form->add_integral(at, totals[part].data());
  }
  for (StageNumbers& total : totals) {
    for (double& value : total) value = 0 - value;  // R holds supplies negated
  }
  for (int node = 0; node < rows_.halo().owned(); ++node) add_node(time_term, node, totals.back());

  // What a fixed node's equation lacks is what enters there.
  const std::size_t first = static_cast<std::size_t>(first_fixed) * s;
  std::copy(time_term + first, time_term + scratch_.size(), scratch_.begin() + first);
  const auto add = [&](Form& form) { form.add_at_fixed_nodes(at, scratch_.data()); };
  for (const auto& form : forms_.flux) add(*form);
  for_each_supply(add);
  for (int node = first_fixed; node < rows_.size(); ++node) {
    if (!rows_.owns(node)) continue;
    add_node(time_term, node, totals.back());
    add_node(scratch_.data(), node, totals[rows_.fixed_parts()[node - first_fixed]]);
  }

  rows_.comm().sum(totals[0].data(), static_cast<int>(totals.size()) * max_stages);
  return {totals[parts + 1], totals[parts], {totals.begin(), totals.begin() + parts}};
}

}  // namespace paraflux
