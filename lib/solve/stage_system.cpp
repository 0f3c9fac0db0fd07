#include "lib/solve/stage_system.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "lib/support/dispatch.h"
#include "lib/support/error.h"
#include "lib/support/tune.h"

namespace paraflux {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

double largest_magnitude(const double* values, std::size_t size) {
  double largest = 0;
#pragma omp simd reduction(max : largest) simdlen(8)
  for (std::size_t i = 0; i < size; ++i) {
    largest = std::abs(values[i]) > largest ? std::abs(values[i]) : largest;
  }
  return largest;
}

double sum_of_squares(const double* values, std::size_t size) {
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
  for (std::size_t i = 0; i < size; ++i) sum += values[i] * values[i];
  return sum;
}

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

StageSystem::StageSystem(const Settings& settings, Model& model, const Space& space,
                         const std::vector<Field>& fields, Statistics& statistics)
    : model_(model),
      space_(space),
      statistics_(statistics),
      rtol_(settings.time.rtol),
      fixed_steps_(settings.time.step.has_value()),
 lumped_(settings.lumped),
      discretisation_(model, space, fields, settings.lumped, statistics),
      dirichlet_(dirichlet_data(model, space, fields)),
      fixed_values_(dirichlet_.size()),
      linear_(space, discretisation_.pattern(), statistics),
      newton_(*this, space.comm()) {}

bool StageSystem::has_moving_constraints() const {
  return (dirichlet_.inputs() & dsl::mask(dsl::Input::t)) != 0;
}

void StageSystem::refresh() {
  dirichlet_.set_parameters(model_.parameters);
  dirichlet_.refresh_fields();
  discretisation_.refresh();
  forget();
}

void StageSystem::start() {
  total_turnover_ = largest_eigenvalue_ = typical_size_ = 0;
  undefined_step_ = {};
  forget();
}

void StageSystem::forget() {
  has_jacobian_ = just_paced_ = false;
  newton_.forget();
}

const double* StageSystem::fixed_values(double t) {
  dirichlet_.evaluate(t, fixed_values_.data());
  comm().agree([&] {
    const auto bad = std::find_if(fixed_values_.begin(), fixed_values_.end(),
                                  [](double value) { return !std::isfinite(value); });
    if (bad == fixed_values_.end()) return;
    const int i = static_cast<int>(bad - fixed_values_.begin()), d = space_.mesh().dimension;
    const double* x = &space_.coordinates()[static_cast<std::size_t>(first_fixed() + i) * d];
    fail(Status::solve_failed, "{} is not a finite number at x = [{:.6g}], t = {:.9g}",
         dirichlet_.key_of(i), fmt::join(x, x + d, ", "), t);
  });
  return fixed_values_.data();
}

Convergence StageSystem::solve(const Step& step, Effort effort, ErrorNorm& norm,
                               Array<double>& stages) {
  step_ = step;
  norm_ = &norm;
  corrections_ = 0;
  discretisation_.begin(step);
  // Errors of Newton's add up over the steps, whereas the method's own are mostly far below their
  // estimate. With fixed steps they would blur the order.
  const double round_off = 20 * epsilon * step.stages() / rtol_;
  const Newton::Goal goal{std::max(fixed_steps_ ? 1e-3 : TUNE("KAPPA", 0.03), round_off), round_off, effort,
 discretisation_.forms().mass_kind == MassKind::storage,                          !fixed_steps_ && discretisation_.forms().mass_kind == MassKind::constant};
  const Convergence result = newton_.solve(goal, std::size_t(unknowns()) * step.stages(), stages);
  norm.typical = typical_size_;
  statistics_.newton_iterations += result.iterations;
  if (!result.converged) {
    ++statistics_.newton_failures;
    forget();
  }
  return result;
}

void StageSystem::note_undefined(const double* x) {
  undefined_at_.assign(x, x + static_cast<std::size_t>(nodes()) * step_.stages());
  undefined_step_ = step_;
}

/// Where the storage is steep, a tiny error in u is a large one in the balance.
bool StageSystem::is_balanced(const double* f) const {
  const int s = step_.stages();
  const double content = discretisation_.content() / step_.tau;
  const double slack = std::max(1e-5 * rtol_, 20 * epsilon) * content + 20 * epsilon * stiffness_times_u_;
  std::array<double, 2> sums = {0, 0.1 * rtol_ * discretisation_.turnover() + slack};
  for (std::ptrdiff_t node = 0; node < nodes(); ++node) {
    double total = 0;
    for (int i = 0; i < s; ++i) total += step_.tableau->b[i] * f[node * s + i];
    if (node < unknowns()) sums[0] += total;
    if (node >= first_fixed()) sums[1] += 0.1 * rtol_ * std::abs(total);
  }
  comm().sum(sums.data(), sums.size());
  return std::abs(sums[0]) <= sums[1];
}

NonlinearProblem::Residual StageSystem::residual(const double* x, const double* direction, double* f) {
  discretisation_.residual(step_, x, f);
  const PhaseTimer timer(statistics_, Phase::residual);
  // Fixed nodes count here, so that a term is found undefined even in a cell with no unknown.
  const std::size_t s = step_.stages();
  std::array<double, 2> sums = {
      sum_of_squares(f, unknowns() * s) + 0 * sum_of_squares(f + first_fixed() * s, (nodes() - first_fixed()) * s),
      direction != nullptr ? stage_product(*step_.tableau, unknowns(), direction, f) : 0};
  comm().sum(sums.data(), sums.size());
  residual_norm_ = std::sqrt(sums[0]);
  if (!std::isfinite(residual_norm_)) note_undefined(x);
  return {residual_norm_, sums[1], discretisation_.forms().mass_kind != MassKind::storage || is_balanced(f)};
}

/// The relative change of the Jacobian's diagonal from the first stage to the last, on a sample.
double StageSystem::jacobian_drift() const {
  const int last = step_.stages() - 1;
  const double shift = step_.stages() / step_.tau;
  double largest = 0;
  linear_.for_each_diagonal(1 + unknowns() / 997, [&](int, const auto& k, const auto& m) {
    const double change = std::abs(k(last) - k(0)) + shift * std::abs(m(last) - m(0));
    largest = std::max(largest, change / (std::abs(k(last)) + shift * std::abs(m(last))));
  });
  return last == 0 ? 1 : comm().max(largest);
}

/// Notes the size of u where it conducts, which in dry soil is far below the largest, and the size
/// of the terms whose round-off limits the balance.
void StageSystem::weigh_by_conductance() {
  std::array<double, 2> sums{};
  stiffness_times_u_ = 0;
  linear_.for_each_diagonal(1, [&](int row, const auto& k, const auto& /*m*/) {
    const double u = std::abs(step_.start[row]), conductance = std::abs(k(0));
    sums = {sums[0] + conductance * u * u, sums[1] + conductance};
    stiffness_times_u_ += conductance * u;
  });
  comm().sum(sums.data(), sums.size());
  typical_size_ = std::sqrt(sums[0] / sums[1]);
}

void StageSystem::assemble_jacobian(const double* x, bool exact, bool slightly) {
  StageMatrix& matrix = linear_.multigrid().matrix();
  const auto shape = [&] { return std::tuple(matrix.stages, matrix.stiffness_scale, matrix.mass_scale); };
  const auto before = shape();
  discretisation_.linearise(step_, x, {exact, !has_jacobian_ || exact != was_exact_ || !TUNE("TEMPER", 1) || (corrections_ == 0 && TUNE("AFRESH", 0)), spectrum_.largest}, matrix);
  was_exact_ = exact;
  linear_.multigrid().changed(matrix.kind != MassKind::constant || !has_jacobian_,
                              slightly && has_jacobian_ && shape() == before);
  if (matrix.kind == MassKind::storage && corrections_ == 0) weigh_by_conductance();
  has_jacobian_ = true;
  prepared_tau_ = 0;
  jacobian_time_ = step_.t;
}

void StageSystem::linearise(const double* x, Jacobian quality) {
  careful_ = quality == Jacobian::exact;
  if (careful_ && discretisation_.forms().convects) linear_.multigrid().become_exact();
  const bool linear = discretisation_.forms().linear;
  const double drift = drift_ * (std::abs(step_.t - jacobian_time_) + 0.5 * step_.tau);
  const double scaled_shift = linear_.matrix().stiffness_scale / (linear_.matrix().mass_scale * step_.tau);
  const bool fits = has_jacobian_ && linear_.matrix().stages == step_.stages() && scaled_shift < 1e12;
  const bool serves = linear || std::exchange(just_paced_, false) || drift < TUNE("DRIFT", 0.02);
  if (!fits || quality != Jacobian::any || !serves) {
    assemble_jacobian(x, quality == Jacobian::exact, corrections_ > 0 && TUNE("SLIGHT", 0));
    // A constant guess shows no drift, however much there is.
    drift_ = jacobian_drift() / step_.tau;
    if (drift_ == 0) drift_ = HUGE_VAL;
  }
  if (prepared_tau_ != step_.tau) linear_.multigrid().prepare(step_);
  prepared_tau_ = step_.tau;
}

NonlinearProblem::Correction StageSystem::correct(const double* f, double relative, double absolute,
                                                  double* dx) {
  const int s = step_.stages();
  const double care = careful_ ? 0.03 : 1;  // the cycle may be too weak to judge its own error
  const double error = linear_.solve(step_, f, residual_norm_, care * relative,
                                     care * absolute * norm_->euclidean_unit(s), dx);
  const PhaseTimer timer(statistics_, Phase::linear_solve);
  const auto measure = [&] { return norm_->finish(weighted_squares(s, unknowns(), norm_->weights(), dx), s); };
  double size = measure(), length = 1;
  ++corrections_;
  if (size * rtol_ > 1e-3) {
    // A storage that saturates sends Newton far astray, to where nothing leads back.
    const double largest = comm().max(largest_magnitude(dx, std::size_t(unknowns()) * s));
    const double scale = std::max(norm_->size(), norm_->floor);
    if (linear_.matrix().kind != MassKind::constant && scale > 0) length = std::min(1.0, 4 * scale / largest);
    if (length * largest > 3 * scale) {  // the solution outgrows the scale of its start
      norm_->weigh(step_.start, length * largest);
      size = measure();
    }
  }
  return {size + 0 * error, size * error, length, comm().sum(stage_product(*step_.tableau, unknowns(), dx, f))};
}

void StageSystem::time_term(const Step& step, const double* stages, double* result) {
  if (step.tau != step_.tau || step.t != step_.t) discretisation_.begin(step);
  step_ = step;
  discretisation_.time_term(step, stages, result);
}

Spectrum StageSystem::spectrum(double t, const double* u) {
  // An error of the tolerance's size in u may take a degenerate flux just past zero.
  Spectrum spectrum = measure_spectrum(discretisation_.forms(), space_, t, u, std::clamp(rtol_, 1e-10, 1e-4));
  // A saturated flux has a slope of zero only up to the round-off of its unsaturated one.
  largest_eigenvalue_ = std::max(largest_eigenvalue_, spectrum.largest);
  if (spectrum.smallest > -epsilon * largest_eigenvalue_) spectrum.violated = false;
  return spectrum;
}

bool StageSystem::accept(const Step& step, const double* stages, const double* time_term) {
  const int last = step.stages() - 1;
  end_.resize(nodes());
  selection(last + 1, last).apply(nodes(), stages, nullptr, end_.data());
  Flows flows = discretisation_.flows(step, stages, time_term);
  Spectrum at_end = spectrum(step.times[last], end_.data());
  double total = 0;
  for (int i = 0; i <= last; ++i) {
    total += flows.stored[i] + flows.source[i];
    for (const StageNumbers& part : flows.inflow) total += part[i];
  }
  if (!at_end.finite || !std::isfinite(total)) {
    note_undefined(stages);
    return false;
  }
  just_paced_ = false;
  total_turnover_ += step.tau * discretisation_.turnover();
  flows_ = std::move(flows);
  spectrum_ = std::move(at_end);
  if (undefined_step_.t < step.t - 100 * step.tau) undefined_step_ = {};
  return true;
}

std::string StageSystem::explain_failure(const Step& step) {
  // Stages on which a term was undefined say most. Failing that, a derivative may be at fault.
  Step at = undefined_step_;
  if (at.tableau == nullptr) {
    at = step;
    undefined_at_.resize(static_cast<std::size_t>(nodes()) * step.stages());
    repetition(step.stages()).apply(nodes(), nullptr, step.start, undefined_at_.data());
  }
  const std::string term = find_undefined_term(discretisation_.forms(), space_,
                                               discretisation_.state(at, undefined_at_.data()));
  undefined_step_ = {};
  if (!term.empty()) return term;
  const bool lumping_may_help = discretisation_.forms().mass_kind == MassKind::storage && !lumped_;
  return fmt::format("Newton's method does not converge, with |u| up to {:.3g}. The solution may blow up, or a term may "
         "jump or have an infinite slope in u or p{}", comm().max(largest_magnitude(step.start, nodes())),
         lumping_may_help ? ". At a sharp front, try space.mass = \"lumped\" with space.degree = 1" : "");
}

bool StageSystem::stores_next_to_nothing(const Step& step) {
  if (discretisation_.forms().mass_kind != MassKind::storage) return false;
  return comm().sum(step.tau * discretisation_.turnover() - 0.01 * rtol_ * total_turnover_) < 0;
}

void StageSystem::space_term(double t, const double* u, double* result) {
  discretisation_.space_term(t, u, result);
}

void StageSystem::weigh_by_mass(double* vector) {
  linear_.multiply_by_mass(1 / (step_.tableau->c[0] * step_.tau), vector);
}

System::Pace StageSystem::pace(const Step& step) {
  step_ = step;
  corrections_ = 0;
  std::fill(step_.times.begin(), step_.times.end(), step.start_time);
  Array<double> stages(static_cast<std::size_t>(nodes()) * step.stages()), r(stages.size());
  repetition(step.stages()).apply(nodes(), nullptr, step.start, stages.data());
  discretisation_.begin(step_);
  discretisation_.time_term(step_, stages.data(), r.data());
  assemble_jacobian(stages.data(), false, false);
  drift_ = HUGE_VAL;
  just_paced_ = true;
  discretisation_.space_term(step.start_time, step.start, r.data());

  std::array<double, 3> sums{};  // of |R|, K and M
  linear_.for_each_diagonal(1, [&](int row, const auto& k, const auto& m) {
    sums = {sums[0] + std::abs(r[row]), sums[1] + std::abs(k(0)), sums[2] + std::abs(m(0))};
  });
  comm().sum(sums.data(), sums.size());
  const double across = std::pow(static_cast<double>(space_.global_size()), 1.0 / space_.mesh().dimension);
  return {sums[0] / sums[2], across * across * sums[2] / sums[1]};
}

std::vector<double> StageSystem::stored_by_jump(double t, const std::vector<double>& before,
                                                const double* after) {
  std::vector<double> shares(model_.parts.size());
  for (int node = first_fixed(); node < nodes(); ++node) {
    if (!space_.owns(node)) continue;
    shares[space_.fixed_parts()[node - first_fixed()]] += std::abs(after[node] - before[node]);
  }
  comm().sum(shares.data(), static_cast<int>(shares.size()));

  // A backward Euler step of length 1 has the change of storage for its time term.
  const Tableau euler = radau_iia(1);
  Array<double> from(before.begin(), before.end()), to, change(nodes());
  for (std::size_t part = 0; part < shares.size(); ++part) {
    if (shares[part] == 0) continue;
    to = from;
    for (int node = first_fixed(); node < nodes(); ++node) {
      if (space_.fixed_parts()[node - first_fixed()] == static_cast<int>(part)) to[node] = after[node];
    }
    step_ = {&euler, t, 1, t, {t}, from.data()};
    discretisation_.begin(step_);
    discretisation_.time_term(step_, to.data(), change.data());
    double total = 0;
    for (int node = 0; node < nodes(); ++node) total += space_.owns(node) ? change[node] : 0.0;
    shares[part] = comm().sum(total);
    from = to;
  }
  step_ = {};
  return shares;
}

}  // namespace paraflux
