#include "lib/assembly/shared_linearisation.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lib/assembly/scaling.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// The largest conductivity stays within this factor of its unit, and the step of its own.
constexpr double conductivity_range = 30, step_range = 1e4;
/// A consistent mass takes its factor from the row and not from the column. That needs
/// conductivities, and capacities, within this ratio.
constexpr double most_contrast = 10;
/// The cycle leaves the coupling of the unknowns to GMRES. That pays while it is at most this many
/// times the storage over a stage, as the geometric mean of the two strongest. One alone costs only
/// an iteration, but beyond the second bound it passes round-off on, which the matrix has to show.
constexpr double strongest_mutual_coupling = 4, strongest_coupling = 1e3;
/// K is renewed once the inflows have moved its diagonal by this part. With a consistent mass, it
/// cannot be shared by stages that differ as much.
constexpr double largest_inflow_change = 0.2;
constexpr std::size_t least_rows = 2048;  // for a worker

/// As rescale(), for a divisor.
bool fit_unit(double size, double range, double& unit) {
  double scale = 1 / unit;
  if (!rescale(size, range, scale)) return false;
  unit = 1 / scale;
  return true;
}

/// By unknown, for the entries of a pattern or else of a diagonal.
std::vector<double> largest_entries(const Array<double>& entries, const Pattern& pattern,
                                    const RowMap& rows) {
  std::vector<double> largest(rows.unknowns());
  for (int row = 0; row < rows.size(); ++row) {
    const double own = entries[entries.size() == pattern.entries() ? pattern.diagonals[row] : row];
    largest[rows.unknown_of(row)] = std::max(largest[rows.unknown_of(row)], std::abs(own));
  }
  rows.comm().max(largest.data(), rows.unknowns());
  return largest;
}

}  // namespace

SharedLinearisation::SharedLinearisation(NodalForm form, WeakForm& forms,
                                         Linearisation& linearisation)
    : form_(std::move(form)),
      forms_(forms),
      linearisation_(linearisation),
      rows_(forms.context().rows),
      factors_(form_, forms) {}

/// That of a linear term, nodes_in(region), on the cells and under the rule of the problem's own.
template <typename Nodes>
void SharedLinearisation::add_unit_matrix(Roles roles, int unknown, const Nodes& nodes_in,
                                          Array<double>& entries) {
  const Pattern& pattern = linearisation_.pattern();
  entries.resize(pattern.entries());
  const Array<double> zeros(rows_.size());
  const double t = 0;
  forms_.for_each(roles, [&](Form& given) {
    if (given.unknown() != unknown) return;
    WeakTerm term = given.term();
    term.nodes = nodes_in(given.region());
    Form form(forms_.context(), form_.graph, term, given.domain(), given.rule());
    form.attach(linearisation_.sparsity());
    form.add_matrix({1, &t, zeros.data()},
                    MatrixTarget<double>{false, 1, entries.data(), pattern.starts.data()});
  });
}

void SharedLinearisation::assemble_lasting() {
  const Pattern& pattern = linearisation_.pattern();
  dsl::Graph& graph = form_.graph;
  const int d = rows_.space().mesh().dimension;
  Array<double> entries, sums(rows_.size());
  if (forms_.has_linear_flux) entries = linearisation_.linear_flux().entries(pattern);
  for (int row = 0; forms_.has_linear_flux && row < rows_.size(); ++row) {
    if (form_.equations[rows_.unknown_of(row)].has_linear_flux) {
      sums[row] = linearisation_.linear_flux().sum(row);
    } else {  // it may be linear in some regions
      std::fill(entries.begin() + pattern.starts[row], entries.begin() + pattern.starts[row + 1],
                0.0);
    }
  }
  entries.resize(pattern.entries());
  drifts_.assign(d, {});
  for (int k = 0; k < rows_.unknowns(); ++k) {
    const NodalEquation& equation = form_.equations[k];
    if (equation.has_linear_flux) continue;
    const Roles flux = forms_.cheapest_flux();
    add_unit_matrix(
        flux, k, [&](int region) { return equation.unit_fluxes[region]; }, entries);
    for (int axis = 0; axis < d; ++axis) {
      const auto carried = [&](int region) {
        std::vector<dsl::Node> nodes(d, graph.constant(0));
        nodes[axis] =
            graph.multiply(equation.velocities[axis][region], graph.variable({dsl::Input::u, k}));
        return nodes;
      };
      if (graph.constant_value(equation.drift[axis]) != 0.0)
        add_unit_matrix(flux, k, carried, drifts_[axis]);
    }
  }
  largest_lasting_ = largest_entries(entries, pattern, rows_);
  lasting_ = ConstantMatrix(pattern, entries, sums);
}

Array<double> SharedLinearisation::mass_entries() {
  if (forms_.diagonal_mass) return factors_.lumped_weights();
  if (forms_.mass_kind == MassKind::constant) return linearisation_.constant_mass();
  Array<double> entries;
  const auto value = [&](int /*region*/) {
    return std::vector{form_.graph.variable({dsl::Input::u, 0})};
  };
  add_unit_matrix(role::storage | role::capacity, 0, value, entries);
  return entries;
}

void SharedLinearisation::fill_mass(StageMatrix& matrix) {
  const Pattern& pattern = *matrix.pattern;
  const Array<double> masses = mass_entries();
  const std::vector<double> largest = largest_entries(masses, pattern, rows_);
  for (int k = 0; k < rows_.unknowns(); ++k) fit_unit(largest[k], 1, scales_[k].mass);
  matrix.mass.resize(masses.size());
  for (int row = 0; row < rows_.size(); ++row) {
    const double scale = 1 / scales_[rows_.unknown_of(row)].mass;
    const int end = matrix.diagonal_mass ? row + 1 : pattern.starts[row + 1];
    for (int place = matrix.diagonal_mass ? row : pattern.starts[row]; place < end; ++place) {
      matrix.mass[place] = static_cast<float>(masses[place] * scale);
    }
  }
}

/// A coupling meets the sum of a row of M, which is right for smooth changes.
void SharedLinearisation::find_partners(StageMatrix& matrix) const {
  const Pattern& pattern = *matrix.pattern;
  matrix.partners.reserve(std::size_t(pattern.owned) * form_.most_partners);
  for (int row = 0; form_.most_partners > 0 && row < pattern.owned; ++row) {
    const float weight = matrix.diagonal_mass
                             ? matrix.mass[row]
                             : std::accumulate(matrix.mass.begin() + pattern.starts[row],
                                               matrix.mass.begin() + pattern.starts[row + 1], 0.0F);
    const std::vector<int>& unknowns = form_.equations[rows_.unknown_of(row)].partners;
    for (std::size_t j = 0; j < std::size_t(form_.most_partners); ++j) {
      const int other = j < unknowns.size() ? rows_.row(rows_.node_of(row), unknowns[j]) : row;
      matrix.partners.push_back(other < pattern.owned ? Partner{other, weight} : Partner{row, 0});
    }
  }
}

bool SharedLinearisation::suits(const std::vector<FactorRanges>& ranges, const StageState& state,
                                double tau) const {
  std::vector<double> couplings = {0};
  for (const FactorRanges& own : ranges) {
    const bool is_even = own.conductivity <= most_contrast * own.least_conductivity &&
                         own.capacity <= most_contrast * own.least_capacity;
    if (!std::isnormal(own.conductivity) || own.conductivity < 0 ||
        !(forms_.diagonal_mass || is_even))
      return false;
    couplings.push_back(own.coupling > 0 ? own.coupling * tau / (state.stages * own.capacity) : 0);
  }
  std::sort(couplings.begin(), couplings.end(), std::greater());
  return couplings[0] <= strongest_coupling &&
         std::sqrt(couplings[0] * couplings[1]) <= strongest_mutual_coupling;
}

/// Returns whether it changed any.
bool SharedLinearisation::fit_scales(const std::vector<FactorRanges>& ranges, double tau,
                                     StageMatrix& matrix) {
  bool changed = fit_unit(tau, step_range, unit_step_);
  for (int k = 0; k < rows_.unknowns(); ++k) {
    FactorScales& own = scales_[k];
    changed |= fit_unit(ranges[k].conductivity, conductivity_range, own.conductivity);
    const double largest =
        std::max(largest_lasting_[k] * own.conductivity,
                 own.mass * std::max(ranges[k].capacity / tau, ranges[k].reaction));
    changed |= rescale(largest, rows_.unknowns() > 1 ? row_range : float_range, own.matrix);
    if (rows_.unknowns() > 1) matrix.row_scales[k] = own.matrix / matrix.column_scales[k];
  }
  matrix.stiffness_scale = rows_.unknowns() > 1 ? 1 : scales_[0].matrix;
  matrix.mass_scale = matrix.stiffness_scale / unit_step_;
  return changed;
}

/// [row]: what turns a column by dx into one by y, and then that times each component of v'.
std::vector<double> SharedLinearisation::column_factors(const StageState& state) const {
  const std::size_t width = drifts_.size() + 1;
  std::vector<double> columns(rows_.size() * width);
  for (std::size_t row = 0; row < std::size_t(rows_.size()); ++row) columns[row * width] = 1;
  NodalTape::Results results;
  NodalTape::Column room;
  for (int k = 0; k < rows_.unknowns(); ++k) {
    if (form_.equations[k].has_linear_flux) continue;
    std::vector<dsl::Node> outputs = form_.equations[k].drift;
    outputs.insert(outputs.begin(), form_.equations[k].laws[0][NodalEquation::conductivity]);
    const NodalTape tape(forms_.context(), form_.graph, outputs, k);
    std::vector<int> rows;
    for (int row = 0; row < rows_.size(); ++row) {
      if (rows_.unknown_of(row) == k) rows.push_back(row);
    }
    for (std::size_t first = 0; first < rows.size(); first += NodalTape::batch) {
      const RowPoints points{&rows[first],
                             int(std::min<std::size_t>(NodalTape::batch, rows.size() - first))};
      tape.evaluate(points, state, NodalTape::gather(points, 1, state.values, room), results);
      for (int i = 0; i < points.count; ++i) {
        double* own = &columns[points.rows[i] * width];
        own[0] = 1 / std::max(results.values[0][i] / scales_[k].conductivity,
                              NodalFactors::least_conductivity);
        for (std::size_t axis = 1; axis < width; ++axis)
          own[axis] = own[0] * results.slopes[axis][i];
      }
    }
  }
  return columns;
}

/// The drift and the exchange are those of the middle stage.
void SharedLinearisation::fill_stiffness(const StageState& state, StageMatrix& matrix) {
  const Pattern& pattern = *matrix.pattern;
  const std::size_t middle = state.stages / 2, width = drifts_.size() + 1;
  const bool adds = form_.has_drift || form_.has_exchange;
  Array<double> u(adds ? rows_.size() : 0), exchange(form_.has_exchange ? pattern.entries() : 0);
  for (std::size_t row = 0; row < u.size(); ++row)
    u[row] = state.values[row * state.stages + middle];
  const StageState at{1, state.times + middle, u.data()};
  const std::vector<double> columns = adds ? column_factors(at) : std::vector<double>();
  forms_.for_each(form_.has_exchange ? role::exchange : 0, [&](Form& form) {
    form.add_matrix(at, MatrixTarget<double>{false, 1, exchange.data(), pattern.starts.data()});
  });
  const Array<double> inflows = inflow_diagonals(at);
  known_inflows_.resize(inflows.size());
  for (std::size_t row = 0; row < inflows.size(); ++row)
    known_inflows_[row] = inflows[row] * columns[row * width];

  matrix.stiffness.resize(pattern.entries());
  matrix.sums.resize(pattern.rows());
  in_ranges(pattern.rows(), least_rows, [&](int /*worker*/, int begin, int end) {
    std::vector<double> entries;
    for (int row = begin; row < end; ++row) {
      const FactorScales& scales = scales_[rows_.unknown_of(row)];
      const int first = pattern.starts[row];
      entries.resize(pattern.starts[row + 1] - first);
      lasting_.copy_row(pattern, row, entries.data());
      double sum = lasting_.sum(row);
      for (int entry = first; entry < pattern.starts[row + 1]; ++entry) {
        const std::size_t column = pattern.columns[entry] * width;
        double added = form_.has_exchange ? exchange[entry] * columns[column] : 0;
        for (std::size_t axis = 0; form_.has_drift && axis < drifts_.size(); ++axis) {
          if (!drifts_[axis].empty()) added += drifts_[axis][entry] * columns[column + 1 + axis];
        }
        sum += added;
        matrix.stiffness[entry] =
            float((scales.conductivity * entries[entry - first] + added) * scales.matrix);
      }
      matrix.sums[row] = static_cast<float>(sum * scales.matrix);
    }
  });
}

/// [row][stage] of the Jacobian of the inflows, or empty if that does not vary.
Array<double> SharedLinearisation::inflow_diagonals(const StageState& state) {
  Array<double> diagonals(form_.exchange_varies ? std::size_t(rows_.size()) * state.stages : 0);
  forms_.for_each(form_.exchange_varies ? role::inflow : 0, [&](Form& form) {
    form.add_matrix(state, MatrixTarget<double>{false, state.stages, diagonals.data()});
  });
  return diagonals;
}

/// Calls visit(row, stage, change) with what a stage's inflows differ from those in K, on the
/// diagonal. That joins the reaction. On smooth changes it is right to within half, and to 5 % at
/// degree 2.
template <typename Visit>
void SharedLinearisation::for_each_inflow_change(const Array<double>& diagonals,
                                                 const StageMatrix& matrix,
                                                 const Visit& visit) const {
  for (std::size_t row = 0; !diagonals.empty() && row < std::size_t(matrix.pattern->owned); ++row) {
    const double* const own = &diagonals[row * matrix.stages];
    if (own[0] == 0 && known_inflows_[row] == 0) continue;
    const double scale = scales_[rows_.unknown_of(int(row))].matrix;
    for (int i = 0; i < matrix.stages; ++i) {
      visit(row, i, scale * (own[i] / matrix.conductivity(row, i) - known_inflows_[row]));
    }
  }
}

bool SharedLinearisation::is_near_stiffness(const Array<double>& diagonals,
                                            const StageMatrix& matrix) const {
  if (!form_.exchange_varies) return true;
  bool is_far = false;
  for_each_inflow_change(diagonals, matrix, [&](std::size_t row, int stage, double change) {
    is_far = is_far ||
             std::abs(change) > largest_inflow_change * std::abs(matrix.own_stiffness(row, stage));
  });
  return !rows_.comm().any(is_far);
}

std::optional<MatrixChange> SharedLinearisation::assemble(const StageState& state, double tau,
                                                          const JacobianOptions& options,
                                                          StageMatrix& matrix) {
  const bool is_new = !is_current_ || !matrix.shared;
  if (is_new) {
    is_current_ = false;
    matrix.clear();
    if (!factors_.refresh(state)) return {};
    scales_.assign(rows_.unknowns(), {});
    unit_step_ = 1;
    matrix.pattern = &linearisation_.pattern();
    matrix.diagonal_mass = forms_.diagonal_mass;
    matrix.shared = true;
    matrix.symmetric = !forms_.convects;
    fill_mass(matrix);
  }
  matrix.stages = state.stages;
  matrix.lanes = lanes_for(state.stages);
  scale_columns(rows_, state, options.sizes, matrix);
  const std::vector<FactorRanges> ranges = factors_.fill(state, scales_, unit_step_, matrix);
  if (!suits(ranges, state, tau)) return {};
  if (is_new) assemble_lasting(), find_partners(matrix);
  is_current_ = true;
  const bool rescaled = fit_scales(ranges, tau, matrix);
  if (rescaled) factors_.fill(state, scales_, unit_step_, matrix);
  const Array<double> inflows = inflow_diagonals(state);
  const bool has_other_exchange =
      form_.exchange_varies && forms_.has(role::exchange & ~role::inflow);
  const bool renews = is_new || rescaled ||
                      (options.begins_step && (form_.has_drift || has_other_exchange)) ||
                      !is_near_stiffness(inflows, matrix);
  if (renews) fill_stiffness(state, matrix);
  if (renews && !matrix.diagonal_mass && !is_near_stiffness(inflows, matrix)) return {};
  for_each_inflow_change(inflows, matrix, [&](std::size_t row, int stage, double change) {
    matrix.reactions[row * matrix.lanes + stage] +=
        float(change / matrix.mass[matrix.mass_place(row)]);
  });
  matrix.has_reactions = form_.exchange_varies ||
                         std::any_of(ranges.begin(), ranges.end(),
                                     [](const FactorRanges& own) { return own.reaction != 0; });
  return MatrixChange{renews, is_new};
}

}  // namespace paraflux
