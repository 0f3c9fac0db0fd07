#include "lib/sensitivity/transposed_solver.h"

#include <algorithm>
#include <cmath>

#include "lib/support/reductions.h"

namespace paraflux {
namespace {

/// Relative to the solution.
constexpr double tolerance = 1e-6;
/// Of one correction. Single precision and the lack of symmetry allow no more.
constexpr double finest_accuracy = 2e-3, coarsest_accuracy = 0.3;
/// Corrections that shrink more slowly than this cost more than a factorisation.
constexpr double slow_contraction = 0.3;

std::vector<double> transposed(const std::vector<double>& matrix, std::size_t size) {
  std::vector<double> result(matrix.size());
  for (std::size_t k = 0; k < matrix.size(); ++k) result[k] = matrix[k % size * size + k / size];
  return result;
}

}  // namespace

TransposedSolver::TransposedSolver(Discretisation& discretisation, const SolverSettings& settings,
                                   Statistics& statistics)
    : discretisation_(discretisation),
      rows_(discretisation.forms().context().rows),
      assembled_(RowLayout::of(rows_), settings, statistics) {
  if (rows_.unknowns() == 1 && discretisation.constraints().empty() &&
      settings.linear != SolverSettings::Linear::assembled) {
    fused_.emplace(rows_, discretisation.pattern(), statistics);
  }
}

void TransposedSolver::update(const Step& step, const double* stages,
                              const ExactJacobian& jacobian) {
  assembled_.update(jacobian);
  tableau_ = *step.tableau;
  tableau_.a = transposed(tableau_.a, tableau_.stages);
  tableau_.inverse = transposed(tableau_.inverse, tableau_.stages);
  step_ = step;
  step_.tableau = &tableau_;
  stages_ = stages;
}

bool TransposedSolver::solve_by_cycles(const double* b, double* x) {
  if (!fused_) return false;
  Multigrid& cycle = fused_->multigrid();
  const bool is_new = cycle.matrix().stages != step_.stages();
  const bool renewed = discretisation_.linearise(step_, stages_, {}, cycle.matrix());
  cycle.changed({renewed, is_new || cycle.matrix().kind != MassKind::constant});
  cycle.prepare(step_);

  const StageOperator& matrix = assembled_.matrix();
  const std::size_t owned = matrix.owned();
  const auto norm = [&](const double* v) {
    return std::sqrt(rows_.comm().sum(sum_of_squares(v, owned)));
  };
  assign_zeros(residual_, std::size_t(rows_.size()) * step_.stages());
  correction_.resize(residual_.size());
  for (double before = HUGE_VAL, expected = 1; !cycle.is_unfit();) {
    for (std::size_t i = 0; i < owned; ++i) residual_[i] -= b[i];
    const double accuracy = std::clamp(tolerance / expected, finest_accuracy, coarsest_accuracy);
    const double error = fused_->solve(step_, residual_.data(), norm(residual_.data()), accuracy, 0,
                                       correction_.data());
    for (std::size_t i = 0; i < matrix.size(); ++i) x[i] += correction_[i];
    const double change = norm(correction_.data());
    if (change == 0) return true;
    if (std::isnan(error) || !(change < slow_contraction * before)) break;
    expected =
        change / norm(x) * (std::isfinite(before) ? std::max(change / before, error) : accuracy);
    if (expected <= tolerance) return true;
    before = change;
    std::copy_n(x, matrix.size(), correction_.begin());
    matrix.apply(correction_.data(), residual_.data(), Side::transposed);
  }
  fused_.reset();
  std::fill_n(x, matrix.size(), 0.0);
  return false;
}

bool TransposedSolver::solve(const double* b, double* x) {
  return solve_by_cycles(b, x) || assembled_.solve(b, tolerance, x, Side::transposed).converged;
}

}  // namespace paraflux
