#include "lib/linear/linear.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "lib/linear/level_kernels.h"
#include "lib/support/dispatch.h"
#include "lib/support/reductions.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

// Errors, relative to the solution.
constexpr double error_of_one_cycle = 0.5;  // at worst
/// The error of one cycle is expected to be this many times what the last solve measured. That
/// counts for less with each solve that relies on it, so it is measured again now and then.
constexpr double first_error_margin = 1.5, error_ageing = 1.2, least_first_error = 0.02;
/// It holds for the same levels, and for steps within this factor.
constexpr double similar_step = 2;
constexpr double useless_error = 0.7;  // Newton could not converge on such corrections
/// A solve has stalled if it takes this many cycles, and more than so many for each digit. A sparse
/// factorisation is then cheaper.
constexpr int many_cycles = 15, slow_cycles = 15;

/// A set-up of the aggregates costs about this many cycles. Each new one has to wait longer, in
/// case they are not to blame.
constexpr double first_patience = 30, patience_growth = 1.5;
/// The cycles for a digit scatter by this factor, and say nothing in shorter solves than this.
constexpr double usual_scatter = 1.5;
constexpr int telling_cycles = 3;

/// Scales S values a row by factor(row), while changing their stride and their precision.
template <int S, int FromStride, int ToStride, typename From, typename Factor, typename To>
void convert(int rows, const From* all_from, const Factor& factor_of, To* all_to) {
  in_ranges(rows, least_shared_values / S, [&](int /*worker*/, int begin, int end) {
    const From* __restrict from = all_from + std::ptrdiff_t{begin} * FromStride;
    To* __restrict to = all_to + std::ptrdiff_t{begin} * ToStride;
    for (int row = begin; row < end; ++row, from += FromStride, to += ToStride) {
      const double factor = factor_of(row);
#pragma GCC unroll 16
      for (int i = 0; i < ToStride; ++i) to[i] = i < S ? static_cast<To>(factor * from[i]) : 0;
    }
  });
}

double digits_of(const Krylov::Result& result) {
  return -std::log10(std::clamp(result.error, 1e-9, error_of_one_cycle));
}

}  // namespace

LinearSolver::LinearSolver(const RowMap& rows, const Pattern& pattern, Statistics& statistics)
    : rows_(rows),
      statistics_(statistics),
      multigrid_(rows, pattern, statistics),
      patience_(first_patience),
      first_error_(error_of_one_cycle) {}

bool LinearSolver::Cycle::resembles(const Cycle& other) const {
  return depth == other.depth && stages == other.stages && shared == other.shared &&
         tau <= similar_step * other.tau && other.tau <= similar_step * tau;
}

void LinearSolver::forget() {
  multigrid_.forget();
  stalled_on_ = -1;
  best_cycles_ = lost_cycles_ = 0;
  patience_ = first_patience;
  first_error_ = error_of_one_cycle;
}

void LinearSolver::make_room() {
  if (std::exchange(lanes_, matrix().lanes) == matrix().lanes) return;
  krylov_.reset();
  b_.resize(static_cast<std::size_t>(rows_.halo().owned()) * lanes_);
  x_.resize(b_.size());
}

/// The largest magnitude among the scaled rows of a right side, or 1.
double LinearSolver::scaled_size(const double* f, int width) const {
  const std::ptrdiff_t owned = rows_.halo().owned();
  double largest = is_scaled() ? 0 : largest_magnitude(f, owned * width);
  for (std::ptrdiff_t row = 0; is_scaled() && row < owned; ++row) {
    double most = 0;
    for (int i = 0; i < width; ++i) most = std::max(most, std::abs(f[row * width + i]));
    largest = std::max(largest, most * row_scale(row));
  }
  largest = rows_.comm().max(largest);
  return largest > 0 ? largest : 1;
}

/// Calls function(row, stage, its dx).
template <typename Function>
void LinearSolver::for_each_held(const double* f, const Function& function) const {
  const StageMatrix& a = matrix();
  for (std::ptrdiff_t row = 0; !a.held.empty() && row < rows_.halo().owned(); ++row) {
    for (int i = 0; a.held[row] >> i != 0; ++i) {
      if ((a.held[row] >> i & 1) == 0) continue;
      function(row, i, -f[row * a.stages + i] / (a.held_weights.empty() ? 1 : a.held_weights[row]));
    }
  }
}

/// Moves what the held stages' known changes do to the others into b_.
void LinearSolver::eliminate_held(const double* f, double unit) {
  std::fill(x_.begin(), x_.end(), 0.0F);
  bool moves = false;
  for_each_held(f, [&](std::ptrdiff_t row, int stage, double change) {
    x_[row * lanes_ + stage] = static_cast<float>(change / (unit * column_scale(row)));
    moves = moves || change != 0;
  });
  if (rows_.comm().any(moves)) multigrid_.subtract_product(x_.data(), b_.data());
}

/// From the unknown of a shared matrix, in x_, to dx.
void LinearSolver::untransform(Array<float>& result) const {
  const Array<float>& conductivities = matrix().conductivities;
  if (conductivities.empty()) return;
  in_ranges(x_.size(), least_shared_values, [&](int, std::size_t begin, std::size_t end) {
    level_kernels().vector.divide(end - begin, x_.data() + begin, conductivities.data() + begin,
                                  result.data() + begin);
  });
}

/// From b_ to x_. The count includes the first cycle.
Krylov::Result LinearSolver::iterate(double relative, double absolute) {
  multigrid_.solve(b_.data(), x_.data());
  if (multigrid_.is_exact()) return {1, 0};
  const auto norm_of = [&](const Array<float>& vector) {
    return std::sqrt(rows_.comm().sum(dot(vector.size(), vector.data(), vector.data())));
  };
  const double norm = norm_of(x_);
  if (!std::isnormal(norm)) return {1, norm == 0 ? 0.0 : 1.0};
  const bool transforms = absolute > 0 && rows_.comm().any(!matrix().conductivities.empty());
  if (transforms) untransform(b_);  // which has served
  const double wanted = std::max(relative, absolute / (transforms ? norm_of(b_) : norm));
  if (wanted >= first_error_) {
    return {1,
            std::exchange(first_error_, std::min(error_ageing * first_error_, error_of_one_cycle))};
  }

  if (!krylov_) {
    krylov_.emplace(x_.size(), rows_.comm(),
                    [this](const float* x, float* y) { multigrid_.apply_preconditioned(x, y); });
  }
  const Krylov::Result result = krylov_->solve(norm, wanted, x_.data());
  first_error_ =
      std::clamp(first_error_margin * result.first_error, least_first_error, error_of_one_cycle);
  return {result.iterations + 1, result.error};
}

/// Finds new aggregates and lines once the old ones have cost as many extra cycles as that would.
void LinearSolver::watch_structure(const Step& step, const Krylov::Result& result) {
  if (multigrid_.depth() == 1 || result.iterations < telling_cycles) return;
  const double digits = digits_of(result);
  if (best_cycles_ == 0 || result.iterations < best_cycles_ * digits) {
    best_cycles_ = result.iterations / digits;
  }
  lost_cycles_ += std::max(0.0, result.iterations - usual_scatter * best_cycles_ * digits);
  if (lost_cycles_ < patience_) return;
  multigrid_.forget_structure();
  multigrid_.prepare(step);
  best_cycles_ = lost_cycles_ = 0;
  patience_ *= patience_growth;
}

double LinearSolver::solve(const Step& step, const double* f, double size, double relative,
                           double absolute, double* dx) {
  const PhaseTimer timer(statistics_, Phase::linear_solve);
  const Halo& halo = rows_.halo();
  const std::size_t s = matrix().stages;
  make_room();
  if (is_scaled()) size = scaled_size(f, s);
  if (size == 0) size = 1;
  const double unit = size * matrix().stiffness_scale;  // of x
  with_constant<max_stages>(s, [&, factor = -1 / size](auto S) {
    convert<S(), S(), lanes_for(S())>(
        halo.owned(), f, [&](int row) { return factor * row_scale(row); }, b_.data());
  });
  if (multigrid_.holds_stages()) eliminate_held(f, unit);
  const Cycle cycle{step.tau, multigrid_.depth(), matrix().stages, matrix().shared};
  if (!cycle.resembles(measured_)) first_error_ = error_of_one_cycle;

  const Krylov::Result result = iterate(relative, absolute / unit);
  if (result.iterations > 1) measured_ = cycle;
  untransform(x_);
  statistics_.linear_iterations += result.iterations;
  const bool stalled =
      !(result.error < useless_error) ||
      (result.iterations > many_cycles && result.iterations > slow_cycles * digits_of(result));
  watch_structure(step, result);
  if (stalled) stalled_on_ = multigrid_.preparations();

  with_constant<max_stages>(s, [&](auto S) {
    convert<S(), lanes_for(S()), S()>(
        halo.owned(), x_.data(), [&](int row) { return unit * column_scale(row); }, dx);
  });
  for_each_held(
      f, [&](std::ptrdiff_t row, int stage, double change) { dx[row * s + stage] = change; });
  halo.update(dx, s);
  std::fill(dx + halo.size() * s, dx + rows_.size() * s, 0.0);
  return result.error < useless_error ? result.error : std::nan("");
}

double LinearSolver::solve_aside(const Step& step, const double* f, double size, double relative,
                                 double* dx) {
  const auto learnt = [&] {
    return std::tie(measured_, first_error_, best_cycles_, lost_cycles_, stalled_on_);
  };
  const std::tuple<Cycle, double, double, double, std::int64_t> before = learnt();
  lost_cycles_ = -HUGE_VAL;  // so that it keeps the aggregates
  const double error = solve(step, f, size, relative, 0, dx);
  learnt() = before;
  return error;
}

void LinearSolver::filter(double* load) {
  const PhaseTimer timer(statistics_, Phase::linear_solve);
  const std::ptrdiff_t rows = rows_.halo().owned();
  make_room();
  const double size = scaled_size(load, 1), unit = size * matrix().stiffness_scale;
  with_constant<max_stages>(matrix().stages, [&, factor = 1 / size](auto S) {
    constexpr int lanes = lanes_for(S());
    for (std::ptrdiff_t row = 0; row < rows; ++row) {
      const auto value = static_cast<float>(load[row] * factor * row_scale(row));
      for (int i = 0; i < lanes; ++i) b_[row * lanes + i] = i < S() ? value : 0;
    }
  });
  multigrid_.solve(b_.data(), x_.data());
  untransform(x_);
  for (std::ptrdiff_t row = 0; row < rows; ++row) {
    load[row] = x_[row * lanes_] * unit * column_scale(row);
  }
}

}  // namespace paraflux
