#include "lib/linear/linear.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/linear/vector_kernels.h"
#include "lib/support/dispatch.h"
#include "lib/support/reductions.h"

namespace paraflux {
namespace {

constexpr double error_of_one_cycle = 0.5;  // at worst, relative to the solution

/// Scales S values a node, while changing their stride and their precision.
template <int S, int FromStride, int ToStride, typename From, typename To>
void convert(int nodes, const From* __restrict from, double factor, To* __restrict to) {
  for (int node = 0; node < nodes; ++node, from += FromStride, to += ToStride) {
#pragma GCC unroll 16
    for (int i = 0; i < ToStride; ++i) to[i] = i < S ? static_cast<To>(factor * from[i]) : 0;
  }
}

}  // namespace

LinearSolver::LinearSolver(const RowMap& rows, const Pattern& pattern, Statistics& statistics)
    : rows_(rows), statistics_(statistics), multigrid_(rows, pattern, statistics) {}

/// From b_ to x_. The count includes the first cycle.
Krylov::Result LinearSolver::iterate(double relative, double absolute) {
  multigrid_.solve(b_.data(), x_.data());
  if (multigrid_.is_exact()) return {1, 0};
  const double norm = std::sqrt(rows_.comm().sum(dot(x_.size(), x_.data(), x_.data())));
  if (!std::isnormal(norm)) return {1, norm == 0 ? 0.0 : 1.0};
  const double wanted = std::max(relative, absolute / norm);
  if (wanted >= error_of_one_cycle) return {1, error_of_one_cycle};

  if (!krylov_) {
    krylov_.emplace(x_.size(), rows_.comm(),
                    [this](const float* x, float* y) { multigrid_.apply_preconditioned(x, y); });
  }
  const Krylov::Result result = krylov_->solve(norm, wanted, x_.data());
  return {result.iterations + 1, result.error};
}

/// Builds new aggregates once the old ones have cost as many extra cycles as a set-up would.
void LinearSolver::watch_hierarchy(const Step& step, const Krylov::Result& result) {
  if (!multigrid_.uses_aggregates() || result.iterations < 3) return;
  const double digits = -std::log10(std::clamp(result.error, 1e-9, 0.5));
  if (best_cycles_ == 0 || result.iterations < best_cycles_ * digits)
    best_cycles_ = result.iterations / digits;
  lost_cycles_ += std::max(0.0, result.iterations - 1.5 * best_cycles_ * digits);
  if (lost_cycles_ < patience_) return;
  multigrid_.forget_aggregates();
  multigrid_.prepare(step);
  best_cycles_ = lost_cycles_ = 0;
  patience_ *= 1.5;
}

double LinearSolver::solve(const Step& step, const double* f, double size, double relative,
                           double absolute, double* dx) {
  const PhaseTimer timer(statistics_, Phase::linear_solve);
  const Halo& halo = rows_.halo();
  const std::size_t s = matrix().stages, lanes = matrix().lanes;
  b_.resize(halo.owned() * lanes);
  x_.resize(halo.owned() * lanes);
  if (size == 0) size = 1;
  const double unit = size * matrix().stiffness_scale;  // of x
  with_constant<max_stages>(
      s, [&](auto S) { convert<S(), S(), lanes_for(S())>(halo.owned(), f, -1 / size, b_.data()); });

  Krylov::Result result = iterate(relative, absolute / unit);
  statistics_.linear_iterations += result.iterations;
  const bool useless = !(result.error < (result.iterations > 20 ? 0.1 : 0.7));
  stalled_ = useless;
  if (useless && multigrid_.become_exact()) {  // as under strong convection
    multigrid_.prepare(step);
    result = iterate(relative, 0);
  }
  watch_hierarchy(step, result);

  with_constant<max_stages>(
      s, [&](auto S) { convert<S(), lanes_for(S()), S()>(halo.owned(), x_.data(), unit, dx); });
  halo.update(dx, s);
  std::fill(dx + halo.size() * s, dx + rows_.size() * s, 0.0);
  return result.error < 0.7 ? result.error : std::nan("");
}

void LinearSolver::filter(double* load) {
  const PhaseTimer timer(statistics_, Phase::linear_solve);
  const std::ptrdiff_t rows = rows_.halo().owned();
  double largest = rows_.comm().max(largest_magnitude(load, rows));
  if (largest == 0) largest = 1;
  with_constant<max_stages>(matrix().stages, [&](auto S) {
    constexpr int lanes = lanes_for(S());
    for (std::ptrdiff_t row = 0; row < rows; ++row) {
      std::fill_n(&b_[row * lanes], S(), static_cast<float>(load[row] / largest));
    }
    multigrid_.solve(b_.data(), x_.data());
    convert<1, lanes, 1>(rows, x_.data(), largest * matrix().stiffness_scale, load);
  });
}

void LinearSolver::multiply_by_mass(double factor, double* vector) const {
  const StageMatrix& a = matrix();
  const Pattern& pattern = *a.pattern;
  std::vector<double> x(pattern.rows());
  std::copy_n(vector, pattern.owned, x.begin());
  rows_.halo().update(x.data());
  for (int row = 0; row < pattern.owned; ++row) {
    double sum = 0;
    for (std::ptrdiff_t entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      sum += a.mass[entry * a.mass_lanes()] * x[pattern.columns[entry]];
    }
    vector[row] = sum * factor / a.mass_scale;
  }
}

}  // namespace paraflux
