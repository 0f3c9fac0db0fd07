#include "lib/assembly/linearisation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/assembly/inspection.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// A matrix is scaled anew once its entries are this far from 1, which leaves a float room for the
/// products of a solve.
constexpr double float_range = 1e8;
/// Rows and columns of a system keep their scales within these factors, since a change renews the
/// coarse levels.
constexpr double row_range = 32, column_range = 8;

/// A worker takes at least so many rows of a loop over the matrix.
constexpr std::size_t least_rows = 2048;

/// Returns whether it changed the scale, to a power of two that brings the size near 1.
bool rescale(double size, double range, double& scale) {
  if (!std::isnormal(size) || (size * scale <= range && size * scale >= 1 / range)) return false;
  scale = std::ldexp(1.0, -std::ilogb(size));
  return true;
}

double scale_of(const std::vector<double>& scales, int unknown) {
  return scales.empty() ? 1 : scales[unknown];
}

std::vector<double> all_scales(const StageMatrix& matrix, double own) {
  std::vector<double> scales = matrix.row_scales;
  scales.insert(scales.end(), matrix.column_scales.begin(), matrix.column_scales.end());
  scales.push_back(own);
  return scales;
}

/// The solver works in the units of K, so its scale must suit M / tau too. Returns whether a scale
/// changed.
bool fit_scales(const std::vector<double>& mass, const std::vector<double>& stiffness, double tau,
                StageMatrix& matrix) {
  bool changed = false;
  double largest_mass = 0, largest = 0;
  for (int k = 0; k < static_cast<int>(mass.size()); ++k) {
    const double size = std::max(stiffness[k], mass[k] / tau);
    if (!matrix.row_scales.empty()) changed |= rescale(size, row_range, matrix.row_scales[k]);
    largest_mass = std::max(largest_mass, mass[k] * scale_of(matrix.row_scales, k));
    largest = std::max(largest, size * scale_of(matrix.row_scales, k));
  }
  const bool mass_changed = rescale(largest_mass, float_range, matrix.mass_scale);
  changed |= rescale(largest, float_range, matrix.stiffness_scale);
  return changed || (mass_changed && matrix.kind != MassKind::constant);
}

std::vector<RowBlock> blocks_of(WeakForm& forms, const Constraints& constraints) {
  std::vector<RowBlock> blocks;
  const auto add = [&](const Form& form) {
    blocks.insert(blocks.end(), form.blocks().begin(), form.blocks().end());
  };
  forms.for_each(~role::convection, add);
  for (const auto& tie : constraints.ties()) add(*tie);
  return blocks;
}

}  // namespace

bool Linearisation::Filling::operator==(const Filling& other) const {
  return entries == other.entries && stages == other.stages && roles == other.roles &&
         scales == other.scales;
}

Linearisation::Linearisation(WeakForm& forms, const Constraints& constraints)
    : forms_(forms),
      constraints_(constraints),
      rows_(forms.context().rows),
      sparsity_(rows_, blocks_of(forms, constraints)) {
  forms_.for_each(~role::convection, [&](Form& form) { form.attach(sparsity_); });
  for (const auto& tie : constraints.ties()) tie->attach(sparsity_);
  refresh(true);
}

void Linearisation::refresh(bool with_fields) {
  stiffness_filling_ = {};
  probe_.stages = 0;
  if (forms_.mass_kind != MassKind::constant) return;
  constexpr Roles roles = role::capacity | role::upwind_capacity;
  std::vector<double> parameters;
  for (const int i : forms_.parameters(roles))
    parameters.push_back(forms_.context().model.parameters[i]);
  const bool reads_fields = (forms_.inputs(roles) & dsl::mask(dsl::Input::field)) != 0;
  parameters.push_back(1);  // tells a first call
  if (parameters == mass_parameters_ && !(with_fields && reads_fields)) return;
  mass_parameters_.clear();
  assemble_constant_mass();
  mass_parameters_ = std::move(parameters);
}

void Linearisation::assemble_constant_mass() {
  const Array<double> zeros(rows_.size());
  const double t = 0;
  const StageState state{1, &t, zeros.data(), zeros.data()};
  assign_zeros(mass_, forms_.diagonal_mass ? rows_.size() : pattern().entries());
  MatrixTarget<double> target{true, 1, mass_.data()};
  if (!forms_.diagonal_mass) target.starts = pattern().starts.data();
  forms_.for_each(forms_.rates_in_force(), [&](Form& form) { form.add_matrix(state, target); });
  require_valid_mass(forms_, state);
  mass_filling_ = {};
  constant_mass_sizes_.clear();
}

void Linearisation::multiply_by_mass(int stages, const double* x, double* y) const {
  in_ranges(rows_.size(), least_rows, [&](int, int first, int end) {
    assembly_kernels_in_use().multiply_stages(
        first, end, forms_.diagonal_mass ? nullptr : pattern().starts.data(),
        pattern().columns.data(), mass_.data(), stages, x, y);
  });
}

/// Calls visit(place in mass_, entry, row, column).
template <typename Visit>
void Linearisation::for_each_mass_entry(const Visit& visit) const {
  for (int row = 0; row < rows_.size(); ++row) {
    if (forms_.diagonal_mass) {
      visit(row, pattern().diagonals[row], row, row);
      continue;
    }
    for (int entry = pattern().starts[row]; entry < pattern().starts[row + 1]; ++entry) {
      visit(entry, entry, row, pattern().columns[entry]);
    }
  }
}

template <typename T>
void Linearisation::clear_tied_rows(Array<T>& entries, int lanes, bool diagonal) const {
  if (entries.empty()) return;
  for (const int row : constraints_.tied_rows()) {
    const std::ptrdiff_t first = diagonal ? row : pattern().starts[row];
    const std::ptrdiff_t end = diagonal ? row + 1 : pattern().starts[row + 1];
    std::fill(entries.begin() + first * lanes, entries.begin() + end * lanes, T{0});
  }
}

template <typename T>
void Linearisation::add_forms(Roles roles, const StageState& state, const MatrixTarget<T>& target,
                              const std::vector<double>& row_scales, Sizes& sizes) {
  forms_.for_each(roles, [&](Form& form) {
    MatrixTarget<T> own = target;
    own.scale *= scale_of(row_scales, form.unknown());
    sizes[form.unknown()] = std::max(sizes[form.unknown()], form.add_matrix(state, own));
  });
}

template <typename T>
void Linearisation::add_ties(const StageState& state, const MatrixTarget<T>& target,
                             const std::vector<double>& row_scales) const {
  for (const auto& tie : constraints_.ties()) {
    MatrixTarget<T> own = target;
    own.scale *= scale_of(row_scales, tie->unknown()) * constraints_.tie_weight(tie->unknown());
    tie->add_matrix(state, own);
  }
}

void Linearisation::scale_columns(const StageState& state, const JacobianOptions& options,
                                  StageMatrix& matrix) {
  const int m = rows_.unknowns();
  if (m == 1) return;
  matrix.row_scales.resize(m, 1);
  matrix.column_scales.resize(m, 1);
  std::vector<double> largest(m);
  for (std::ptrdiff_t row = 0; row < rows_.size(); ++row) {
    double& size = largest[rows_.unknown_of(static_cast<int>(row))];
    size = std::max(size, std::abs(state.values[(row + 1) * state.stages - 1]));
  }
  rows_.comm().max(largest.data(), m);
  for (int k = 0; k < m; ++k) {
    const bool is_given = !options.sizes.empty() && options.sizes[k] > 0;
    rescale(1 / (is_given ? options.sizes[k] : largest[k]), column_range, matrix.column_scales[k]);
  }
}

Linearisation::Sizes Linearisation::assemble_mass(const StageState& state, StageMatrix& matrix) {
  Sizes sizes(rows_.unknowns());
  if (matrix.kind == MassKind::constant) {
    if (!constant_mass_sizes_.empty() && measured_scales_ == matrix.column_scales) {
      return constant_mass_sizes_;
    }
    for_each_mass_entry([&](int place, int, int row, int column) {
      double& size = sizes[rows_.unknown_of(row)];
      size = std::max(
          size, std::abs(mass_[place]) * scale_of(matrix.column_scales, rows_.unknown_of(column)));
    });
    measured_scales_ = matrix.column_scales;
  } else {
    assign_zeros(matrix.mass,
                 (matrix.diagonal_mass ? rows_.size() : pattern().entries()) * matrix.lanes);
    MatrixTarget<float> target{false, matrix.lanes, matrix.mass.data()};
    if (!matrix.diagonal_mass) target.starts = pattern().starts.data();
    target.scale = matrix.mass_scale;
    if (!matrix.column_scales.empty()) target.column_scales = matrix.column_scales.data();
    add_forms(role::storage, state, target, matrix.row_scales, sizes);
    target.by_rates = true;
    add_forms(forms_.rates_in_force(), state, target, matrix.row_scales, sizes);
    clear_tied_rows(matrix.mass, matrix.lanes, matrix.diagonal_mass);
  }
  rows_.comm().max(sizes.data(), rows_.unknowns());
  if (matrix.kind == MassKind::constant) constant_mass_sizes_ = sizes;
  return sizes;
}

void Linearisation::copy_constant_mass(StageMatrix& matrix) {
  const bool is_new = matrix.mass.size() != mass_.size();
  matrix.mass.resize(mass_.size());
  const Filling filling{matrix.mass.data(), 0, 0, all_scales(matrix, matrix.mass_scale)};
  if (std::exchange(mass_filling_, filling) == filling && !is_new) return;
  for_each_mass_entry([&](int place, int, int row, int column) {
    matrix.mass[place] = static_cast<float>(
        mass_[place] * matrix.mass_scale * scale_of(matrix.row_scales, rows_.unknown_of(row)) *
        scale_of(matrix.column_scales, rows_.unknown_of(column)));
  });
  clear_tied_rows(matrix.mass, 1, matrix.diagonal_mass);
}

bool Linearisation::assemble_stiffness(const StageState& state, const JacobianOptions& options,
                                       StageMatrix& matrix) {
  const std::size_t lanes = matrix.lanes;
  const bool is_new = matrix.stiffness.size() != pattern().entries() * lanes;
  matrix.stiffness.resize(pattern().entries() * lanes);
  const bool is_exact = options.full_rule || !forms_.has(role::underintegrated_flux);
  const Roles flux = is_exact ? forms_.flux_in_force() : role::underintegrated_flux;
  const Roles others = role::supply | forms_.rates_in_force();
  const Filling filling{matrix.stiffness.data(), state.stages, flux | others,
                        all_scales(matrix, matrix.stiffness_scale)};
  if (std::exchange(stiffness_filling_, filling) == filling && forms_.constant_stiffness &&
      !is_new) {
    return false;
  }
  const auto clear_rows = [&](int first, int end) {
    std::fill(matrix.stiffness.data() + pattern().starts[first] * lanes,
              matrix.stiffness.data() + pattern().starts[end] * lanes, 0.0F);
  };
  int cleared = 0;
  if (worker_count() > 1) {
    cleared = pattern().owned;
    in_ranges(cleared, least_rows, [&](int, int first, int end) { clear_rows(first, end); });
  }
  clear_rows(pattern().owned, pattern().rows());
  assign_zeros(matrix.sums, rows_.size() * lanes);
  const MatrixTarget<float> target{
      false,
      matrix.lanes,
      matrix.stiffness.data(),
      pattern().starts.data(),
      matrix.sums.data(),
      matrix.stiffness_scale,
      matrix.column_scales.empty() ? nullptr : matrix.column_scales.data(),
      &cleared,
      pattern().owned};
  Sizes& sizes = stiffness_sizes_ = Sizes(rows_.unknowns());
  const bool tempers =
      forms_.nonlinear_in_gradient && rows_.unknowns() == 1 && rows_.space().mesh().dimension <= 3;
  forms_.for_each(tempers ? flux : 0, [&](Form& form) {
    sizes[0] = std::max(sizes[0], form.add_tempered_matrix(state, target, options.true_tangent,
                                                           options.tangent_size));
  });
  add_forms(tempers ? others : flux | others, state, target, matrix.row_scales, sizes);
  clear_rows(cleared, pattern().owned);
  cleared = pattern().owned;
  clear_tied_rows(matrix.stiffness, matrix.lanes, false);
  clear_tied_rows(matrix.sums, matrix.lanes, true);
  add_ties(state, target, matrix.row_scales);
  rows_.comm().max(sizes.data(), rows_.unknowns());
  return true;
}

bool Linearisation::assemble(const StageState& state, double tau, const JacobianOptions& options,
                             StageMatrix& matrix) {
  matrix.pattern = &pattern();
  matrix.stages = state.stages;
  matrix.lanes = lanes_for(state.stages);
  matrix.kind = forms_.mass_kind;
  matrix.diagonal_mass = forms_.diagonal_mass;
  scale_columns(state, options, matrix);
  const Sizes mass = assemble_mass(state, matrix);
  bool changed = assemble_stiffness(state, options, matrix);
  if (fit_scales(mass, stiffness_sizes_, tau, matrix)) {
    assemble_mass(state, matrix);
    changed |= assemble_stiffness(state, options, matrix);
  }
  if (matrix.kind == MassKind::constant) copy_constant_mass(matrix);
  return changed;
}

void Linearisation::add_exactly(Roles roles, const StageState& state, Array<double>& entries,
                                bool by_rates) {
  assign_zeros(entries, forms_.has(roles) ? pattern().entries() * state.stages : 0);
  const MatrixTarget<double> target{by_rates, state.stages, entries.data(),
                                    pattern().starts.data()};
  forms_.for_each(roles, [&](Form& form) { form.add_matrix(state, target); });
}

void Linearisation::assemble_untied(const StageState& state, ExactJacobian& jacobian) {
  const std::size_t s = state.stages;
  jacobian.pattern = &pattern();
  jacobian.stages = state.stages;
  add_exactly(forms_.flux_in_force() | role::supply | forms_.rates_in_force(), state,
              jacobian.stiffness, false);
  jacobian.stiffness.resize(pattern().entries() * s);
  if (forms_.mass_kind != MassKind::constant) {
    add_exactly(role::storage, state, jacobian.storage, false);
    add_exactly(forms_.rates_in_force(), state, jacobian.capacity, true);
    return;
  }
  jacobian.capacity.clear();
  assign_zeros(jacobian.storage, pattern().entries() * s);
  for_each_mass_entry([&](int place, int entry, int, int) {
    std::fill_n(&jacobian.storage[entry * s], s, mass_[place]);
  });
}

void Linearisation::assemble(const StageState& state, ExactJacobian& jacobian) {
  assemble_untied(state, jacobian);
  for (Array<double>* entries : {&jacobian.stiffness, &jacobian.storage, &jacobian.capacity}) {
    clear_tied_rows(*entries, state.stages, false);
  }
  add_ties<double>(state, {false, state.stages, jacobian.stiffness.data(), pattern().starts.data()},
                   {});
}

std::vector<double> Linearisation::diagonal(double t, const double* u, double shift) {
  if (probe_.stages == 0 || !forms_.linear) {
    const Array<double> rates(rows_.size());
    assemble_untied({1, &t, u, rates.data()}, probe_);
  }
  std::vector<double> sizes(rows_.size());
  for (int row = 0; row < rows_.size(); ++row) {
    const auto own = [&](const Array<double>& entries) {
      return entries.empty() ? 0 : std::abs(entries[pattern().diagonals[row]]);
    };
    sizes[row] = own(probe_.stiffness) + shift * (own(probe_.storage) + own(probe_.capacity));
  }
  return sizes;
}

}  // namespace paraflux
