#include "lib/solve/stage_equations.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "lib/assembled/nox_solver.h"
#include "lib/support/dispatch.h"
#include "lib/support/reductions.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// The relative round-off of a residual.
constexpr double round_off_unit = 20 * std::numeric_limits<double>::epsilon();
/// A tolerance stays this far above the round-off that other unknowns pass to one.
constexpr double noise_margin = 100;
constexpr int coupling_samples = 499;

/// A step's balance must close to this part of rtol times the storage that it moves, and to the
/// second times that which there is.
constexpr double balance_share = 0.5;
constexpr double resting_balance_share = 1e-5;
/// The square of less than this is lost, and the linear solver takes it for zero.
constexpr double underflow = 1e-140;
/// A negative capacity counts from this part of the largest one.
constexpr double falling_share = 1e-6;

/// Where u is zero wherever it conducts, as in ponded soil, this part of its size stands in.
constexpr double least_typical = 1e-3;

/// When Newton is in trouble, the cycle may be too weak to judge its own error.
constexpr double caution = 0.03;
/// A storage that saturates sends Newton far astray, to where nothing leads back. So no correction
/// exceeds this multiple of the largest value.
constexpr double longest_correction = 4;
/// A correction of this part of the solution changes the scale that errors are measured on.
constexpr double outgrowing = 0.5;
/// An iterate that grows to this many times the first has run away.
constexpr double runaway = 30;

/// NOX tests its last correction, and leaves an error far below that.
constexpr double last_nox_correction = 0.1;
/// After so many slow solves in a row, the stages get their own K.
constexpr int most_slow_shared_solves = 2;
/// Smooth laws are followed along their graphs only once Newton has taken this many iterations.
constexpr int iterations_before_limits = 6;

/// The product of two stage vectors, in which an algebraically stable method is monotone.
double stage_product(const Tableau& tableau, int rows, const double* x, const double* y) {
  double total = 0;
  with_constant<max_stages>(tableau.stages, [&](auto count) {
    constexpr int S = count();
    total = sum_in_parts(rows, least_shared_values / S, [&](std::size_t begin, std::size_t end) {
      std::array<double, S> sums{};
      for (std::size_t row = begin; row < end; ++row) {
#pragma GCC unroll 12
        for (int i = 0; i < S; ++i) sums[i] += x[row * S + i] * y[row * S + i];
      }
      for (int i = 0; i < S; ++i) sums[i] *= std::abs(tableau.b[i]);
      return std::accumulate(sums.begin(), sums.end(), 0.0);
    });
  });
  return total;
}

}  // namespace

StageEquations::StageEquations(const SolveContext& context, const SolverSettings& settings)
    : context_(context),
      on_trilinos_(settings.linear == SolverSettings::Linear::assembled),
      jacobian_(settings, context.discretisation, context.rows, context.runs, context.statistics),
      laws_({context.model, context.rows, context.fields}),
      newton_(*this, policy_, context.runs.comm),
      round_off_(context.runs.unknowns()) {
  jacobian_.pin(context.compatibility.pins());
}

void StageEquations::forget() {
  jacobian_.forget();
  policy_.past.first_rate = 1;
  held_.clear();
}

Convergence StageEquations::solve(const Step& step, const Demand& demand, ErrorNorm& norm,
                                  Array<double>& stages) {
  step_ = step;
  norm_ = &norm;
  outgrown_ = false;
  persistent_ = demand.effort == Effort::persistent;
  residual_units_.clear();
  context_.compatibility.begin(step);
  context_.discretisation.begin(step);
  const bool guess_met_kink = laws_.may_be_steep() && demand.is_extrapolated && limit_guess(stages);
  Constraints& constraints = context_.discretisation.constraints();
  if (constraints.has_bounds()) {
    constraints.check_dirichlet_data(stages.data());
    constraints.clip(stages.data());
  }
  NewtonGoal goal;
  goal.round_off = round_off_unit * step.stages() / norm.rtol();
  goal.tolerance = std::max(demand.tolerance, goal.round_off);
  goal.effort = demand.effort;
  goal.must_balance = mass_kind() == MassKind::storage;
  goal.nonlinear_in_gradient = context_.discretisation.forms().nonlinear_in_gradient;

  goal.has_inner_kinks = has_inner_kinks();
  goal.nonlinearity = context_.discretisation.forms().linear ? 0 : norm.rtol();
  goal.may_trust_rate = !context_.time.step && mass_kind() == MassKind::constant &&
                        !laws_.may_be_steep() && constraints.empty();
  const std::size_t owned = std::size_t(context_.runs.owned) * step.stages();
  Convergence result =
      on_trilinos_ ? solve_on_trilinos(goal, stages) : newton_.solve(goal, owned, stages);
  if (jacobian_.is_shared()) judge_sharing(result);
  if (result.converged && constraints.has_bounds()) constraints.clip(stages.data());
  result.kinked = result.kinked || guess_met_kink;
  context_.statistics.newton_iterations += result.iterations;
  if (result.converged && mass_kind() == MassKind::storage) survey_storage();
  if (persistent_) policy_.past.first_rate = 1;  // it says nothing of an old Jacobian
  jacobian_.note_newton(result.converged);
  if (!result.converged) {
    ++context_.statistics.newton_failures;
    forget();
  }
  return result;
}

/// Newton's first iterations are slow where the guess is poor. The last ones, and failures in a
/// row, tell of the Jacobian.
void StageEquations::judge_sharing(const Convergence& newton) {
  const bool is_slow = !newton.converged || policy_.ended_slowly();
  policy_.past.slow_shared_solves = is_slow ? policy_.past.slow_shared_solves + 1 : 0;
  if (policy_.past.slow_shared_solves < most_slow_shared_solves) return;
  policy_.past.slow_shared_solves = 0;
  jacobian_.stop_sharing(step_);
}

/// An extrapolation in u overshoots at a steep front, as a correction does. This returns whether it
/// met one.
bool StageEquations::limit_guess(Array<double>& stages) {
  const RowRuns& runs = context_.runs;
  const int s = step_.stages();
  work_.resize(stages.size());
  repetition(s).apply(runs.size, nullptr, step_.start, work_.data());
  const std::size_t owned = std::size_t(runs.owned) * s;
  for (std::size_t i = 0; i < owned; ++i) stages[i] -= work_[i];
  const bool met = laws_.limit(step_, *norm_, work_.data(), stages.data(), missed_);
  for (std::size_t i = 0; i < owned; ++i) stages[i] += work_[i];
  context_.rows.halo().update(stages.data(), s);
  return runs.comm.any(met);
}

/// NOX's tests need a scale for each unknown, and know nothing of the balance. Where either
/// matters, the policy has the last word.
Convergence StageEquations::solve_on_trilinos(const NewtonGoal& goal, Array<double>& stages) {
  const RowRuns& runs = context_.runs;
  const std::size_t owned = std::size_t(runs.owned) * step_.stages();
  for (int k = 0; k < runs.unknowns(); ++k) {
    if (norm_->size(k) + norm_->scale(k).floor == 0) return newton_.solve(goal, owned, stages);
  }
  const NoxEquations equations{[this](const double* x, double* f) { residual(x, nullptr, f); },
                               [this](const double* x) {
                                 linearise(x, JacobianQuality::exact);
                                 jacobian_.follow_bounds();
                               }};
  const NoxGoal nox_goal{step_.stages(), norm_->weights(),
                         std::max(goal.tolerance, last_nox_correction),
                         NewtonPolicy::most_iterations(goal.effort)};
  const NoxOutcome outcome =
      solve_with_nox(equations, nox_goal, jacobian_.general_solver(), stages);
  if (context_.hooks.trace) {
    context_.hooks.trace(fmt::format("NOX: {} iterations, with {}", outcome.iterations,
                                     jacobian_.general_solver().method()));
  }
  if (!outcome.converged || !goal.must_balance) return {outcome.converged, outcome.iterations};
  Convergence result = newton_.solve(goal, owned, stages);
  result.iterations += outcome.iterations;
  return result;
}

void StageEquations::note_undefined(const Step& step, const double* stages) {
  undefined.step = step;
  undefined.stages.assign(stages, stages + std::size_t(context_.runs.size) * step.stages());
}

/// Where the storage is steep, a tiny error in u is a large one in the balance.
bool StageEquations::is_balanced(const double* f) {
  const RowRuns& runs = context_.runs;
  const Discretisation& discretisation = context_.discretisation;
  const int s = step_.stages();
  const double rtol = norm_->rtol();
  sums_.assign(2 * runs.unknowns(), 0.0);  // the imbalance, and what is allowed
  for (int k = 0; k < runs.unknowns(); ++k) {
    sums_[2 * k + 1] = balance_share * rtol * discretisation.turnover(k) +
                       std::max(resting_balance_share * rtol, round_off_unit) *
                           discretisation.content(k) / step_.tau;
  }
  for (std::ptrdiff_t row = 0; row < runs.size; ++row) {
    double total = 0;
    for (int i = 0; i < s; ++i) total += step_.tableau->b[i] * f[row * s + i];
    double* own = &sums_[2 * runs.unknown_of(row)];
    if (row < runs.owned) own[0] += total;
    if (row >= runs.first_fixed) own[1] += balance_share * rtol * std::abs(total);
  }
  runs.comm.sum(sums_.data(), static_cast<int>(sums_.size()));
  for (int k = 0; k < runs.unknowns(); ++k) {
    const bool conserves = runs.has_storage[k] != 0 && context_.rows.has_flux(k);
    const double excess = std::abs(sums_[2 * k]) - sums_[2 * k + 1];
    if (conserves &&
        !(excess <= underflow || excess <= round_off(step_.start, s - 1, step_.tau)[k]))
      return false;
  }
  return true;
}

/// Euclidean. In a system, each unknown's rows count by the change of it that they ask for.
double StageEquations::residual_norm(const double* f) {
  const RowRuns& runs = context_.runs;
  const std::size_t s = step_.stages();
  // Fixed rows count here, so that a term is found undefined even in a cell with no free row.
  double sum = 0 * sum_of_squares(f + runs.first_fixed * s, (runs.size - runs.first_fixed) * s);
  if (residual_units_.empty())
    return std::sqrt(runs.comm.sum(sum + sum_of_squares(f, runs.owned * s)));
  for (std::size_t row = 0; row < std::size_t(runs.owned); ++row) {
    const double unit = residual_units_[runs.unknown_at[row]];
    double own = 0;
    for (std::size_t i = row * s; i < (row + 1) * s; ++i) own += (f[i] * unit) * (f[i] * unit);
    sum += own;
  }
  return std::sqrt(runs.comm.sum(sum));
}

NewtonResidual StageEquations::residual(const double* x, const double* direction, double* f) {
  const RowRuns& runs = context_.runs;
  context_.discretisation.residual(step_, x, f);
  const PhaseTimer timer(context_.statistics, Phase::residual);
  context_.compatibility.correct(f, step_.stages());
  NewtonResidual result{residual_norm(f)};
  if (!std::isfinite(result.norm)) note_undefined(step_, x);
  if (is_scalar()) {  // on a rank without rows, even a given direction is null
    result.slope = runs.comm.sum(
        direction == nullptr ? 0 : stage_product(*step_.tableau, runs.owned, direction, f));
  }
  result.balanced = mass_kind() != MassKind::storage || !policy_.awaits_balance() || is_balanced(f);
  return result;
}

const std::vector<double>& StageEquations::round_off(const double* u, int stage, double tau) {
  const RowRuns& runs = context_.runs;
  std::fill(round_off_.begin(), round_off_.end(), 0.0);
  for (int row = 0; row < runs.owned; ++row) {
    const auto [stiffness, mass] = jacobian_.entries().diagonal(row, stage);
    const double slope = std::abs(stiffness) + std::abs(mass) / tau;
    round_off_[runs.unknown_of(row)] += round_off_unit * slope * std::abs(u[row]);
  }
  runs.comm.sum(round_off_.data(), runs.unknowns());
  return round_off_;
}

/// For a nonlinear storage: notes whether it falls, and the size of u where it conducts, which in
/// dry soil is far below the mean.
void StageEquations::survey_storage() {
  const RowRuns& runs = context_.runs;
  const int count = runs.unknowns();
  sums_.assign(2 * count, 0.0);
  double *const conductance = sums_.data(), *const energy = conductance + count;
  for (int row = 0; row < runs.owned; ++row) {
    const int k = runs.unknown_of(row);
    const double u = step_.start[row],
                 own = std::abs(jacobian_.entries().diagonal(row, 0).stiffness);
    conductance[k] += own, energy[k] += own * u * u;
  }
  runs.comm.sum(conductance, 2 * count);
  std::array<double, 2> masses =
      is_scalar() ? jacobian_.entries().mass_range(step_.stages()) : std::array<double, 2>{};
  runs.comm.max(masses.data(), 2);
  storage_falls_ = masses[1] > falling_share * masses[0];
  for (int k = 0; k < count; ++k) {
    const double typical = std::sqrt(energy[k] / conductance[k]);
    norm_->scale(k).typical =
        std::isfinite(typical) ? std::max(typical, least_typical * norm_->size(k)) : 0;
  }
}

/// Notes, on a sample, the round-off that each unknown of a system takes from the others, and the
/// residual that moves it by its tolerance.
void StageEquations::survey_coupling() {
  const RowRuns& runs = context_.runs;
  const int count = runs.unknowns(), nodes = context_.rows.space().owned();
  sums_.assign(2 * count, 0.0);
  for (int node = 0; node < nodes; node += 1 + nodes / coupling_samples) {
    for (int k = 0; k < count; ++k) {
      const int row = context_.rows.row(node, k);
      if (row >= runs.owned) continue;
      const JacobianEntries::Entry own = jacobian_.entries().diagonal(row, 0);
      sums_[k] = std::max(
          sums_[k], jacobian_.entries().coupled_size(row, step_.start, step_.stages() / step_.tau));
      sums_[count + k] =
          std::max(sums_[count + k], std::abs(own.stiffness) + std::abs(own.mass) / step_.tau);
    }
  }
  runs.comm.max(sums_.data(), 2 * count);
  for (int k = 0; k < count; ++k) {
    norm_->scale(k).noise = std::min(1.0, noise_margin * round_off_unit / norm_->rtol()) * sums_[k];
  }
  if (policy_.iterations() == 0 || !residual_units_.empty()) return;
  for (int k = 0; k < count; ++k) {
    const double unit = 1 / (sums_[count + k] * norm_->size(k));
    residual_units_.push_back(std::isfinite(unit) ? unit : 0);
  }
}

/// A steep storage under a consistent mass bends at each quadrature point. Limits at the nodes
/// would cycle there. And its mass matrix is so ill-conditioned that a small first cycle proves
/// nothing.
bool StageEquations::has_inner_kinks() const {
  return is_scalar() && mass_kind() == MassKind::storage &&
         !context_.discretisation.forms().diagonal_mass && laws_.may_be_steep();
}

/// A stall mostly means that the iterate is poor, and a shorter step cures that far more cheaply
/// than a factorisation. Not so at the first guess, or where the equations are linear.
bool StageEquations::blames_cycle() const {
  return context_.discretisation.forms().linear || policy_.iterations() == 0;
}

void StageEquations::linearise(const double* x, JacobianQuality quality) {
  in_trouble_ = quality == JacobianQuality::exact;
  jacobian_.full_rule = in_trouble_ || (policy_.past.needs_full_rule &&
                                        context_.discretisation.forms().nonlinear_in_gradient);
  const bool renewed = jacobian_.update(step_, x, quality, *norm_);
  const bool turned = blames_cycle() && jacobian_.recover(x, *norm_);
  if (!renewed && !turned) return;
  const PhaseTimer timer(context_.statistics, Phase::jacobian);
  if (!is_scalar()) survey_coupling();
}

double StageEquations::trusted_length(const double* dx) const {
  const double scale = std::max(norm_->largest(0), norm_->scale(0).floor);
  if (!is_scalar() || mass_kind() == MassKind::constant || scale == 0) return 1;
  const RowRuns& runs = context_.runs;
  const double largest =
      runs.comm.max(largest_magnitude(dx, std::size_t(runs.owned) * step_.stages()));
  return std::min(1.0, longest_correction * scale / largest);
}

/// The size of a correction, on the scale of the iterate if that outgrows the start.
double StageEquations::measure(const double* x, const double* dx, double length) {
  const std::ptrdiff_t s = step_.stages();
  const double size = (*norm_)(dx, s);
  outgrown_ = outgrown_ || size * length * norm_->rtol() > outgrowing;
  if (!outgrown_) return size;
  work_.resize(context_.runs.size);
  for (std::ptrdiff_t row = 0; row < context_.runs.size; ++row) {
    work_[row] = x[row * s + s - 1] + length * dx[row * s + s - 1];
  }
  norm_->weigh(step_.start, work_.data(), 1);
  return (*norm_)(dx, s);
}

NewtonCorrection StageEquations::correct(const double* x, const double* f, double relative,
                                         double absolute, double* dx) {
  const RowRuns& runs = context_.runs;
  const int s = step_.stages();
  const double care = in_trouble_ ? caution : 1;
  if (has_inner_kinks()) absolute = 0;
  const std::int64_t cycles = context_.statistics.linear_iterations;
  jacobian_.follow_bounds();
  double error = jacobian_.solve(f, care * relative, care * absolute, *norm_, dx);
  const bool must_turn = std::isnan(error) || persistent_ || context_.discretisation.forms().linear;
  if (must_turn && blames_cycle() && jacobian_.recover(x, *norm_))
    error = jacobian_.solve(f, relative, absolute, *norm_, dx);
  if (std::isnan(error)) return {error};
  context_.compatibility.hold_level(dx, s);

  NewtonCorrection correction;
  if (!has_inner_kinks() && laws_.exist() &&
      (laws_.may_be_steep() || policy_.iterations() >= iterations_before_limits) &&
      runs.comm.any(laws_.limit(step_, *norm_, x, dx, missed_))) {
    context_.rows.halo().update(dx, s);
    correction.meets_kink = true;
  }
  correction.has_cheap_jacobian = jacobian_.is_cheap_to_renew();
  correction.length = trusted_length(dx);
  correction.size = measure(x, dx, correction.length);
  if (policy_.iterations() == 0) first_size_ = std::max(norm_->size(0), norm_->scale(0).peak);
  if (is_scalar() && !persistent_ && norm_->size(0) > runaway * first_size_) return {NAN};
  if (correction.meets_kink) correction.missed = (*norm_)(missed_.data(), s);
  correction.meets_kink = correction.meets_kink && laws_.may_be_steep();
  if (const Constraints& constraints = context_.discretisation.constraints();
      constraints.has_bounds()) {
    // While the active set moves, the corrections say nothing of the rate.
    if (runs.comm.any(std::exchange(held_, constraints.held()) != constraints.held())) {
      correction.missed = std::max(correction.missed, correction.size);
      correction.meets_kink = true;
    }
  }
  correction.error = correction.size * error;
  if (is_scalar())
    correction.slope = runs.comm.sum(stage_product(*step_.tableau, runs.owned, dx, f));
  if (context_.hooks.trace) {
    context_.hooks.trace(fmt::format(
        "Newton {}: correction {:.3g}, {:.3g} more at kinks; {} solve: {} iterations to {:.1e}; "
        "Jacobians so far {}",
        policy_.iterations() + 1, correction.size, correction.missed,
        jacobian_.is_fused() ? "fused" : jacobian_.general_solver().method(),
        context_.statistics.linear_iterations - cycles, error, context_.statistics.jacobians));
  }
  return correction;
}

}  // namespace paraflux
