#include "lib/solve/stage_equations.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "lib/support/dispatch.h"
#include "lib/support/reductions.h"

namespace paraflux {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

// Newton's errors add up over the steps, whereas the method's own are mostly far below their
// estimate. With fixed steps they would blur the order, and in a last step nothing damps them.
// These are fractions of the tolerance.
constexpr double newton_error = 1e-2, fine_newton_error = 1e-3;

/// The product of two stage vectors, in which an algebraically stable method is monotone.
double stage_product(const Tableau& tableau, int nodes, const double* x, const double* y) {
  double total = 0;
  with_constant<max_stages>(tableau.stages, [&](auto count) {
    constexpr int S = count();
    std::array<double, S> sums{};
    for (std::ptrdiff_t node = 0; node < nodes; ++node) {
#pragma GCC unroll 12
      for (int i = 0; i < S; ++i) sums[i] += x[node * S + i] * y[node * S + i];
    }
    for (int i = 0; i < S; ++i) total += std::abs(tableau.b[i]) * sums[i];
  });
  return total;
}

double weighted_squares(int stages, int nodes, const double* weights, const double* x) {
  double total = 0;
  with_constant<max_stages>(stages, [&](auto count) {
    constexpr int S = count();
    std::array<double, S> sums{};
    for (std::ptrdiff_t node = 0; node < nodes; ++node) {
#pragma GCC unroll 12
      for (int i = 0; i < S; ++i) {
        const double value = x[node * S + i] * weights[node];
        sums[i] += value * value;
      }
    }
    for (const double sum : sums) total += sum;
  });
  return total;
}

}  // namespace

StageEquations::StageEquations(Discretisation& discretisation, const RowMap& rows,
                               const TimeSettings& time, Statistics& statistics)
    : discretisation_(discretisation),
      rows_(rows),
      statistics_(statistics),
      rtol_(time.rtol),
      fixed_steps_(time.step.has_value()),
      linear_(rows_, discretisation.pattern(), statistics),
      newton_(*this, rows.comm()) {}

void StageEquations::forget() {
  jacobian_ = {};
  newton_.experience().first_rate = 1;
}

Convergence StageEquations::solve(const Step& step, Effort effort, ErrorNorm& norm,
                                  Array<double>& stages) {
  step_ = step;
  norm_ = &norm;
  discretisation_.begin(step);
  Newton::Goal goal;
  goal.round_off = 20 * epsilon * step.stages() / rtol_;
  const bool fine = fixed_steps_ || step.lands;
  goal.tolerance = std::max(fine ? fine_newton_error : newton_error, goal.round_off);
  goal.effort = effort;
  goal.must_balance = mass_kind() == MassKind::storage;
  goal.stalls_easily = discretisation_.forms().nonlinear_in_gradient;
  goal.may_trust_rate = !fixed_steps_ && mass_kind() == MassKind::constant;
  // Other fluxes keep an old Jacobian, which leaves a smooth error.
  goal.may_leave_rough_error = !fine && goal.stalls_easily;
  const Convergence result = newton_.solve(goal, std::size_t(unknowns()) * step.stages(), stages);
  norm.typical = typical_size_;
  statistics_.newton_iterations += result.iterations;
  if (!result.converged) {
    ++statistics_.newton_failures;
    forget();
  }
  return result;
}

void StageEquations::note_undefined(const Step& step, const double* stages) {
  undefined.step = step;
  undefined.stages.assign(stages, stages + static_cast<std::size_t>(rows_.size()) * step.stages());
}

/// Where the storage is steep, a tiny error in u is a large one in the balance.
bool StageEquations::is_balanced(const double* f) const {
  const int s = step_.stages();
  const double content = discretisation_.content() / step_.tau;
  const double slack =
      std::max(1e-5 * rtol_, 20 * epsilon) * content + 20 * epsilon * stiffness_times_u_;
  std::array<double, 2> sums = {0, 0.1 * rtol_ * discretisation_.turnover() + slack};
  for (std::ptrdiff_t node = 0; node < rows_.size(); ++node) {
    double total = 0;
    for (int i = 0; i < s; ++i) total += step_.tableau->b[i] * f[node * s + i];
    if (node < unknowns()) sums[0] += total;
    if (node >= rows_.halo().size()) sums[1] += 0.1 * rtol_ * std::abs(total);
  }
  rows_.comm().sum(sums.data(), sums.size());
  return std::abs(sums[0]) <= sums[1];
}

NonlinearProblem::Residual StageEquations::residual(const double* x, const double* direction,
                                                    double* f) {
  discretisation_.residual(step_, x, f);
  const PhaseTimer timer(statistics_, Phase::residual);
  // Fixed nodes count here, so that a term is found undefined even in a cell with no unknown.
  const std::size_t s = step_.stages();
  std::array<double, 2> sums = {
      sum_of_squares(f, unknowns() * s) +
          0 * sum_of_squares(f + rows_.halo().size() * s, (rows_.size() - rows_.halo().size()) * s),
      direction != nullptr ? stage_product(*step_.tableau, unknowns(), direction, f) : 0};
  rows_.comm().sum(sums.data(), sums.size());
  residual_norm_ = std::sqrt(sums[0]);
  if (!std::isfinite(residual_norm_)) note_undefined(step_, x);
  return {residual_norm_, sums[1], mass_kind() != MassKind::storage || is_balanced(f)};
}

/// The relative change of the Jacobian's diagonal from the first stage to the last, on a sample.
double StageEquations::jacobian_drift() const {
  const int last = step_.stages() - 1;
  const double shift = step_.stages() / step_.tau;
  double largest = 0;
  linear_.for_each_diagonal(1 + unknowns() / 997, [&](int, const auto& k, const auto& m) {
    const double change = std::abs(k(last) - k(0)) + shift * std::abs(m(last) - m(0));
    largest = std::max(largest, change / (std::abs(k(last)) + shift * std::abs(m(last))));
  });
  return last == 0 ? 1 : rows_.comm().max(largest);
}

/// Notes the size of u where it conducts, which in dry soil is far below the largest, and the size
/// of the terms whose round-off limits the balance.
void StageEquations::weigh_by_conductance() {
  std::array<double, 2> sums{};
  stiffness_times_u_ = 0;
  linear_.for_each_diagonal(1, [&](int row, const auto& k, const auto& /*m*/) {
    const double u = std::abs(step_.start[row]), conductance = std::abs(k(0));
    sums = {sums[0] + conductance * u * u, sums[1] + conductance};
    stiffness_times_u_ += conductance * u;
  });
  rows_.comm().sum(sums.data(), sums.size());
  typical_size_ = std::sqrt(sums[0] / sums[1]);
}

void StageEquations::assemble_jacobian(const double* x, bool exact) {
  const bool continues = jacobian_.valid && exact == jacobian_.exact;
  discretisation_.linearise(step_, x, {exact, !continues, tangent_size},
                            linear_.multigrid().matrix());
  linear_.multigrid().changed(mass_kind() != MassKind::constant || !jacobian_.valid);
  if (mass_kind() == MassKind::storage) weigh_by_conductance();
  const double drift =
      jacobian_drift() / step_.tau;  // a constant guess shows none, however much there is
  jacobian_ = {true, exact, false, step_.t, step_.tau, drift > 0 ? drift : HUGE_VAL, 0};
}

void StageEquations::linearise_at_start(const Step& step, const double* stages) {
  step_ = step;
  assemble_jacobian(stages, false);
  jacobian_.at_start = true;
}

bool StageEquations::old_jacobian_serves() {
  constexpr double float_range = 1e10, negligible_drift = 0.02;
  const bool at_start = std::exchange(jacobian_.at_start, false) && jacobian_.t == step_.t;
  if (!jacobian_.valid || linear_.matrix().stages != step_.stages() ||
      step_.tau > float_range * jacobian_.tau || jacobian_.tau > float_range * step_.tau) {
    return false;
  }
  const double age = std::abs(step_.t - jacobian_.t) + 0.5 * step_.tau;
  return discretisation_.forms().linear || at_start || jacobian_.drift * age < negligible_drift;
}

void StageEquations::linearise(const double* x, Jacobian quality) {
  in_trouble_ = quality == Jacobian::exact;
  // Gauss-Seidel is no smoother where convection dominates.
  if (in_trouble_ && discretisation_.forms().convects) linear_.multigrid().become_exact();
  if (quality != Jacobian::any || !old_jacobian_serves()) assemble_jacobian(x, in_trouble_);
  if (std::exchange(jacobian_.prepared_tau, step_.tau) != step_.tau)
    linear_.multigrid().prepare(step_);
}

NonlinearProblem::Correction StageEquations::correct(const double* f, double relative,
                                                     double absolute, double* dx) {
  const int s = step_.stages();
  const double care = in_trouble_ ? 0.03 : 1;  // the cycle may be too weak to judge its own error
  const double error = linear_.solve(step_, f, residual_norm_, care * relative,
                                     care * absolute * norm_->euclidean_unit(s), dx);
  const PhaseTimer timer(statistics_, Phase::linear_solve);
  const auto measure = [&] {
    return norm_->finish(weighted_squares(s, unknowns(), norm_->weights(), dx), s);
  };
  double size = measure(), length = 1;
  if (size * rtol_ > 1e-3) {
    // A storage that saturates sends Newton far astray, to where nothing leads back.
    const double largest = rows_.comm().max(largest_magnitude(dx, std::size_t(unknowns()) * s));
    const double scale = std::max(norm_->size(), norm_->floor);
    if (mass_kind() != MassKind::constant && scale > 0) length = std::min(1.0, 4 * scale / largest);
    if (length * largest > 3 * scale) {  // the solution outgrows the scale of its start
      norm_->weigh(step_.start, length * largest);
      size = measure();
    }
  }
  return {size + 0 * error, size * error, length,
          rows_.comm().sum(stage_product(*step_.tableau, unknowns(), dx, f))};
}

}  // namespace paraflux
