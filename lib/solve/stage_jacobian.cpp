#include "lib/solve/stage_jacobian.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/linear/level_kernels.h"
#include "lib/support/reductions.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// The steps of one matrix may differ by this factor, within the range of a float.
constexpr double step_range = 1e10;
/// Steps that are meant to be equal differ by the round-off of t.
constexpr double equal_steps = 1e-12;
/// The first waits, in steps, before the cycle is tried again and before a shared matrix is, which
/// is far cheaper.
constexpr int wait_after_stall = 8, wait_for_sharing = 3;
/// The assembled solver measures its residual, which may understate its error this much.
constexpr double residual_share = 0.1;
constexpr double useless_error = 0.7;
/// Where one unknown drives the flux of another, single precision can keep Newton from converging
/// at any step. So a system turns to the assembled solver after this many failures in a row.
/// Linear equations do at the first.
constexpr int most_failures = 3;

/// For a single unknown. The diagonal of K comes from the rows' sums, which do not cancel.
void widen(const StageMatrix& from, ExactJacobian& to) {
  const Pattern& pattern = *(to.pattern = from.pattern);
  const std::size_t s = to.stages = from.stages;
  Array<double>& mass = from.kind == MassKind::capacity ? to.capacity : to.storage;
  to.stiffness.resize(pattern.entries() * s);
  assign_zeros(mass, to.stiffness.size());
  for (std::size_t row = 0; row < std::size_t(pattern.owned); ++row) {
    const std::size_t diagonal = pattern.diagonals[row];
    for (std::size_t i = 0; i < s; ++i) {
      double rest = from.sums[row * from.lanes + i] / from.stiffness_scale;
      for (std::size_t place = pattern.starts[row]; place < std::size_t(pattern.starts[row + 1]);
           ++place) {
        if (place == diagonal) continue;
        rest -= to.stiffness[place * s + i] =
            from.stiffness[place * from.lanes + i] / from.stiffness_scale;
        if (from.diagonal_mass) continue;
        mass[place * s + i] =
            from.mass[from.kind == MassKind::constant ? place : place * from.lanes + i] /
            from.mass_scale;
      }
      to.stiffness[diagonal * s + i] = rest;
      mass[diagonal * s + i] = from.own_mass(row, i) / from.mass_scale;
    }
  }
}

}  // namespace

StageJacobian::StageJacobian(const SolverSettings& settings, Discretisation& discretisation,
                             const RowMap& rows, const RowRuns& runs, Statistics& statistics)
    : discretisation_(discretisation),
      rows_(rows),
      runs_(runs),
      pattern_(discretisation.pattern()),
      choice_(settings.linear),
      fused_(rows, pattern_, statistics),
      general_solver_(RowLayout::of(rows), settings, statistics),
      general_(choice_ == SolverSettings::Linear::assembled),
      cycling_(wait_after_stall),
      sharing_(wait_for_sharing) {}

void StageJacobian::forget_solvers() {
  forget();
  fused_.forget();
  general_solver_.forget();
  general_ = choice_ == SolverSettings::Linear::assembled;
  cycling_.forget(), sharing_.forget();
  failures_ = 0;
  stiffness_time_ = NAN;
  fused_.multigrid().matrix().clear();
}

JacobianOptions StageJacobian::options(const ErrorNorm& norm) const {
  const bool continues = exists() && full_rule == assembled_.full_rule;
  JacobianOptions chosen{full_rule, !continues, tangent_size};
  for (int k = 0; runs_.unknowns() > 1 && k < runs_.unknowns(); ++k)
    chosen.sizes.push_back(norm.largest(k));
  return chosen;
}

void StageJacobian::assemble_fused(const Step& step, const double* stages, const ErrorNorm& norm) {
  StageMatrix& matrix = fused_.multigrid().matrix();
  const bool renewed = discretisation_.linearise(step, stages, options(norm), matrix);
  for (const int row : pins_) {
    for (std::size_t i = 0, lanes = matrix.lanes; renewed && i < lanes; ++i) {
      float& own = matrix.stiffness[pattern_.diagonals[row] * lanes + i];
      matrix.sums[row * lanes + i] += own;
      own *= 2;
    }
  }
  fused_.multigrid().changed({renewed, matrix.kind != MassKind::constant || !exists()});
}

/// Returns false if the stages need their own K.
bool StageJacobian::assemble_shared(const Step& step, const double* stages, const ErrorNorm& norm) {
  StageMatrix& matrix = fused_.multigrid().matrix();
  const bool was_shared = matrix.shared;
  if (!full_rule && pins_.empty() && !fused_.multigrid().is_exact() && sharing_.is_due(step) &&
      discretisation_.can_share(step)) {
    JacobianOptions chosen = options(norm);
    chosen.begins_step = std::exchange(stiffness_time_, step.t) != step.t;
    auto change = discretisation_.linearise_shared(step, stages, chosen, matrix);
    if (!change && was_shared && chosen.begins_step) {  // a first guess may be far off
      load_.resize(std::size_t(runs_.size) * step.stages());
      repetition(step.stages()).apply(runs_.size, nullptr, step.start, load_.data());
      change = discretisation_.linearise_shared(step, load_.data(), chosen, matrix);
      if (change) change = MatrixChange{};  // as the first try may have renewed both
    }
    if (change) {
      fused_.multigrid().changed(*change);
      return true;
    }
    stop_sharing(step);
  }
  if (was_shared) forget();
  return false;
}

void StageJacobian::stop_sharing(const Step& step) {
  sharing_.put_off(step);
  forget();
}

/// Only the fused matrix is tempered, and Newton needs that more than a few more digits.
bool StageJacobian::keeps_tempering() const {
  return choice_ != SolverSettings::Linear::assembled && runs_.unknowns() == 1 &&
         discretisation_.forms().nonlinear_in_gradient;
}

void StageJacobian::assemble(const Step& step, const double* stages, const ErrorNorm& norm) {
  if (general_ && keeps_tempering()) {
    assemble_fused(step, stages, norm);
    widen(fused_.matrix(), exact_);
  } else if (general_) {
    discretisation_.linearise(step, stages, exact_);
    for (const int row : pins_) {
      double* own = &exact_.stiffness[std::size_t(pattern_.diagonals[row]) * step.stages()];
      for (int i = 0; i < step.stages(); ++i) own[i] *= 2;
    }
  } else if (!assemble_shared(step, stages, norm)) {
    assemble_fused(step, stages, norm);
  }
  assembled_ = {step.stages(), full_rule, false, step.t, step.tau, false};
}

void StageJacobian::assemble_at_start(const Step& step, const double* stages,
                                      const ErrorNorm& norm) {
  assemble(step, stages, norm);
  assembled_.at_start = true;
  stiffness_time_ = NAN;
}

/// One from an earlier step would belie the rate of convergence that Newton counts on.
bool StageJacobian::old_one_serves(const Step& step) {
  const bool at_start = std::exchange(assembled_.at_start, false) && assembled_.t == step.t;
  if (assembled_.stages != step.stages() || step.tau > step_range * assembled_.tau ||
      assembled_.tau > step_range * step.tau) {
    return false;
  }
  return discretisation_.forms().linear || at_start;
}

void StageJacobian::prepare(const Step& step) {
  const bool same = assembled_.prepared && std::abs(step.tau - step_.tau) <= equal_steps * step.tau;
  step_ = step;
  assembled_.prepared = true;
  if (same) return;
  if (!general_) return fused_.multigrid().prepare(step);
  exact_.coupling = step.tableau->inverse;
  for (double& value : exact_.coupling) value /= step.tau;
  general_solver_.update(exact_);
}

bool StageJacobian::follow_bounds() {
  const bool changed = general_ ? discretisation_.update_held(exact_)
                                : discretisation_.update_held(fused_.multigrid().matrix());
  if (changed) assembled_.prepared = false;
  prepare(step_);
  return changed;
}

void StageJacobian::free_released_rows() {
  bool changed = false;
  for (std::uint16_t& stages : general_ ? exact_.held : fused_.multigrid().matrix().held) {
    if (stages == 0 || (stages >> (step_.stages() - 1)) != 0) continue;
    stages = 0;
    changed = true;
  }
  if (runs_.comm.any(changed)) assembled_.prepared = false;
  prepare(step_);
}

void StageJacobian::choose_solver(const Step& step) {
  if (!general_ || choice_ == SolverSettings::Linear::assembled || !cycling_.is_due(step)) return;
  if (discretisation_.forms().linear && step.tau > (1 - equal_steps) * step_.tau)
    return;  // as before
  general_ = false;
  forget();
}

bool StageJacobian::recover(const double* stages, const ErrorNorm& norm) {
  if (general_ || !fused_.has_stalled()) return false;
  // Linear equations would give each stage the matrix that they share.
  if (is_shared() && (!discretisation_.forms().linear || runs_.unknowns() > 1)) {
    stop_sharing(step_);
    assemble(step_, stages, norm);
    prepare(step_);
    recover(stages, norm);
    return true;
  }
  if (choice_ == SolverSettings::Linear::fused) return false;
  cycling_.put_off(step_);
  general_ = true;
  assemble(step_, stages, norm);
  prepare(step_);
  return true;
}

void StageJacobian::note_newton(bool converged) {
  failures_ = converged ? 0 : failures_ + 1;
  const bool is_linear = discretisation_.forms().linear && discretisation_.constraints().empty();
  const bool blames_cycle =
      is_linear ? failures_ > 0 : runs_.unknowns() > 1 && failures_ >= most_failures;
  if (!blames_cycle || general_ || choice_ == SolverSettings::Linear::fused) return;
  cycling_.put_off(step_);
  general_ = true;
}

bool StageJacobian::update(const Step& step, const double* stages, JacobianQuality quality,
                           const ErrorNorm& norm) {
  if (quality == JacobianQuality::any) choose_solver(step);
  const bool may_be_old =
      quality == JacobianQuality::any ||
      (discretisation_.forms().linear && (general_ || !full_rule || assembled_.full_rule));
  const bool renews = !may_be_old || !old_one_serves(step);
  if (renews) assemble(step, stages, norm);
  prepare(step);
  return renews;
}

double StageJacobian::solve(const double* f, double relative, double absolute,
                            const ErrorNorm& norm, double* dx) {
  const std::size_t s = step_.stages(), owned = runs_.owned * s;
  if (!general_) {
    const double size = std::sqrt(runs_.comm.sum(sum_of_squares(f, owned)));
    const double unit = norm.euclidean_unit(s, fused_.matrix().column_scales);
    return fused_.solve(step_, f, size, relative, absolute * unit, dx);
  }
  load_.resize(runs_.first_fixed * s);
  std::transform(f, f + owned, load_.begin(), std::negate());
  const LinearResult result = general_solver_.solve(load_.data(), residual_share * relative, dx);
  std::fill(dx + runs_.first_fixed * s, dx + runs_.size * s, 0.0);
  return result.error < useless_error ? result.error : NAN;
}

double StageJacobian::solve_aside(const Step& step, const double* f, double relative,
                                  const ErrorNorm& norm, double* dx) {
  if (!general_ && std::abs(step.tau - step_.tau) > equal_steps * step.tau) {
    fused_.multigrid().prepare_aside(step_ = step);
  }
  prepare(step);
  if (general_) return solve(f, relative, 0, norm, dx);
  const std::size_t owned = std::size_t(runs_.owned) * step_.stages();
  return fused_.solve_aside(step_, f, std::sqrt(runs_.comm.sum(sum_of_squares(f, owned))), relative,
                            dx);
}

void StageJacobian::filter(double* load) {
  if (!general_) return fused_.filter(load);
  const int s = step_.stages();
  load_.resize(std::size_t(runs_.first_fixed) * s);
  answer_.resize(load_.size());
  repetition(s).apply(runs_.owned, nullptr, load, load_.data());
  general_solver_.approximate(load_.data(), answer_.data());
  selection(s, 0).apply(runs_.owned, answer_.data(), nullptr, load);
}

void StageJacobian::fill_other_rows(double* vector) const {
  rows_.halo().update(vector);
  std::fill(vector + runs_.first_fixed, vector + runs_.size, 0.0);
}

void StageJacobian::weigh_by_mass(double* vector) {
  answer_.assign(vector, vector + runs_.size);
  fill_other_rows(answer_.data());
  const JacobianEntries held = entries();
  const double length = step_.tableau->c[0] * step_.tau;
  in_ranges(runs_.owned, least_shared_rows, [&](int /*worker*/, int begin, int end) {
    for (int row = begin; row < end; ++row)
      vector[row] = held.mass_product(row, 0, answer_.data()) / length;
  });
}

System::Decay StageJacobian::decay(double* e, const ErrorNorm& norm) {
  fill_other_rows(e);
  return entries().decay(e, norm);
}

}  // namespace paraflux
