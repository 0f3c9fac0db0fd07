#include "lib/assembly/linearisation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/assembly/inspection.h"
#include "lib/assembly/scaling.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// The relative error that rounding may leave in the matrix of a linear flux.
constexpr double energy_tolerance = 1e-10;
/// A worker takes at least so many rows of a loop over the matrix.
constexpr std::size_t least_rows = 2048;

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

bool Linearisation::is_outdated(Roles roles, bool with_fields, std::vector<double>& known) const {
  std::vector<double> parameters;
  for (const int i : forms_.parameters(roles))
    parameters.push_back(forms_.context().model.parameters[i]);
  parameters.push_back(1);  // tells a first call
  const bool reads_fields = (forms_.inputs(roles) & dsl::mask(dsl::Input::field)) != 0;
  return std::exchange(known, parameters) != parameters || (with_fields && reads_fields);
}

void Linearisation::refresh(bool with_fields) {
  stiffness_filling_ = {};
  probe_.stages = 0;
  if (is_outdated(role::flux, with_fields, flux_parameters_)) linear_flux_ = {};
  if (forms_.mass_kind != MassKind::constant ||
      !is_outdated(role::capacity | role::upwind_capacity, with_fields, mass_parameters_)) {
    return;
  }
  std::vector<double> parameters = std::exchange(mass_parameters_, {});  // in case it is refused
  assemble_constant_mass();
  mass_parameters_ = std::move(parameters);
}

const ConstantMatrix& Linearisation::linear_flux() {
  if (!linear_flux_.empty()) return linear_flux_;
  Array<double> entries(pattern().entries()), sums(rows_.size());
  const Array<double> ones(rows_.size(), 1);
  const double t = 0;
  const StageState state{1, &t, ones.data()};
  forms_.for_each(role::flux, [&](Form& form) {
    if (!form.term().is_linear) return;
    form.add_matrix(state, MatrixTarget<double>{false, 1, entries.data(), pattern().starts.data()});
    form.add_vector(state, sums.data());
  });
  linear_flux_ = ConstantMatrix(pattern(), entries, sums);
  is_flux_accurate_ = !linear_flux_.has_weak_couplings() && keeps_energies();
  return linear_flux_;
}

/// Compares x . K x with that of the cells, for each coordinate x. This finds couplings so weak
/// that they were taken for zeros.
bool Linearisation::keeps_energies() {
  const Space& space = rows_.space();
  const std::size_t d = space.mesh().dimension;
  Array<double> x(rows_.size() * d), by_cells(x.size()), by_matrix(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    x[i] = space.coordinates()[rows_.node_of(int(i / d)) * d + i % d] - space.mesh().lower[i % d];
  }
  const StageNumbers times{};
  forms_.for_each(role::flux, [&](Form& form) {
    if (form.term().is_linear) form.add_vector({int(d), times.data(), x.data()}, by_cells.data());
  });
  linear_flux_.apply(int(d), x.data(), by_matrix.data());
  std::vector<std::array<double, 2>> sums(rows_.unknowns() * d);  // the energy, and its error
  for (std::size_t i = 0; i < x.size(); ++i) {
    std::array<double, 2>& own = sums[rows_.unknown_of(int(i / d)) * d + i % d];
    own = {own[0] + x[i] * by_cells[i], own[1] + x[i] * (by_matrix[i] - by_cells[i])};
  }
  return std::all_of(sums.begin(), sums.end(), [](const std::array<double, 2>& own) {
    return std::abs(own[1]) <= energy_tolerance * std::abs(own[0]);
  });
}

void Linearisation::assemble_constant_mass() {
  const Array<double> zeros(rows_.size());
  const double t = 0;
  const StageState state{1, &t, zeros.data(), zeros.data()};
  Array<double> entries(forms_.diagonal_mass ? rows_.size() : pattern().entries());
  MatrixTarget<double> target{true, 1, entries.data()};
  if (!forms_.diagonal_mass) target.starts = pattern().starts.data();
  forms_.for_each(forms_.rates_in_force(), [&](Form& form) { form.add_matrix(state, target); });
  require_valid_mass(forms_, state);
  mass_ = ConstantMatrix(pattern(), entries);
  mass_filling_ = {};
  constant_mass_sizes_.clear();
}

/// Calls visit(value, its place in a StageMatrix, entry, row, column).
template <typename Visit>
void Linearisation::for_each_mass_entry(const Visit& visit) const {
  const Array<double> values = constant_mass();
  for (int row = 0; row < rows_.size(); ++row) {
    if (forms_.diagonal_mass) {
      visit(values[row], row, pattern().diagonals[row], row, row);
      continue;
    }
    for (int entry = pattern().starts[row]; entry < pattern().starts[row + 1]; ++entry) {
      visit(values[entry], entry, entry, row, pattern().columns[entry]);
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

Linearisation::Sizes Linearisation::assemble_mass(const StageState& state, StageMatrix& matrix) {
  Sizes sizes(rows_.unknowns());
  if (matrix.kind == MassKind::constant) {
    if (!constant_mass_sizes_.empty() && measured_scales_ == matrix.column_scales) {
      return constant_mass_sizes_;
    }
    for_each_mass_entry([&](double value, int, int, int row, int column) {
      double& size = sizes[rows_.unknown_of(row)];
      size = std::max(size,
                      std::abs(value) * scale_of(matrix.column_scales, rows_.unknown_of(column)));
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
  const std::size_t size = forms_.diagonal_mass ? rows_.size() : pattern().entries();
  const bool is_new = matrix.mass.size() != size;
  matrix.mass.resize(size);
  const Filling filling{matrix.mass.data(), 0, 0, all_scales(matrix, matrix.mass_scale)};
  if (std::exchange(mass_filling_, filling) == filling && !is_new) return;
  for_each_mass_entry([&](double value, int place, int, int row, int column) {
    matrix.mass[place] = static_cast<float>(
        value * matrix.mass_scale * scale_of(matrix.row_scales, rows_.unknown_of(row)) *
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
  if (matrix.shared) matrix.clear();
  matrix.pattern = &pattern();
  matrix.stages = state.stages;
  matrix.lanes = lanes_for(state.stages);
  matrix.kind = forms_.mass_kind;
  matrix.diagonal_mass = forms_.diagonal_mass;
  scale_columns(rows_, state, options.sizes, matrix);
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
  for_each_mass_entry([&](double value, int, int entry, int, int) {
    std::fill_n(&jacobian.storage[entry * s], s, value);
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
