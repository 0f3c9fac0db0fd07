#include "lib/sensitivity/tangent_step.h"

#include <algorithm>
#include <cmath>

#include "lib/solve/stage_system.h"
#include "lib/support/dispatch.h"
#include "lib/support/reductions.h"

namespace paraflux {
namespace {

/// A step leaves an error of this fraction of its change, so that a run's errors add up to that
/// fraction of the tangent. A change counts as at least the second fraction of the tangent.
constexpr double tolerance = 2e-4, least_change = 0.02;
/// An unknown that responds less than the others by this factor holds only their rounding.
constexpr double rounding = 1e-11;
/// The tolerance falls with the peak of a capacity, but by no more than this.
constexpr double least_storage_share = 1e-5;

/// Newton's matrix is given up for the exact one if it contracts more slowly than this.
constexpr double slow_contraction = 0.5;
constexpr int most_corrections = 20;
/// A solve may end on a contraction that was measured at most so many solves ago.
constexpr int trusted_solves = 6;
/// A nonlinear problem's matrix may be much worse in one step than in the last.
constexpr double least_trusted_rate = 0.002;
/// A parameter that changes the solution by less than this fraction may have no effect at all.
constexpr double least_response = 1e-10;
/// With the exact matrix, corrections that no longer shrink are rounding. They are harmless below
/// so many tolerances.
constexpr double tolerated_noise = 25;
/// Of a linear solve. It aims at this share of the tolerance, within the range.
constexpr double linear_share = 0.5, finest_accuracy = 1e-4, coarsest_accuracy = 0.3;
constexpr double exact_accuracy = 1e-7;

}  // namespace

TangentStep::TangentStep(const Settings& settings, Integrator& integrator, Statistics& statistics)
    : solver_settings_(settings.solver),
      integrator_(integrator),
      rows_(integrator.rows()),
      discretisation_(integrator.discretisation()),
      statistics_(statistics),
      equations_(discretisation_),
      counts_(rows_.unknowns()) {
  for (int row = 0; row < rows_.halo().owned(); ++row) ++counts_[rows_.unknown_of(row)];
  rows_.comm().sum(counts_.data(), rows_.unknowns());
}

std::vector<double> TangentStep::norms(const double* values, int width, const double* base) const {
  std::vector<double> sums(rows_.unknowns());
  const std::ptrdiff_t owned = rows_.halo().owned();
  if (rows_.unknowns() == 1 && base == nullptr) {
    sums[0] = sum_of_squares(values, owned * width);
  } else {
    with_constant<max_stages>(width, [&](auto count) {
      for (int row = 0; row < owned; ++row) {
        const double offset = base != nullptr ? base[row] : 0;
        double sum = 0;
        for (int i = 0; i < count(); ++i, ++values) sum += (*values - offset) * (*values - offset);
        sums[rows_.unknown_of(row)] += sum;
      }
    });
  }
  rows_.comm().sum(sums.data(), rows_.unknowns());
  for (int k = 0; k < rows_.unknowns(); ++k)
    sums[k] = std::sqrt(sums[k] / (width * std::max(counts_[k], 1.0)));
  return sums;
}

void TangentStep::enter(const Step& step, const double* stages) {
  step_ = step;
  stages_ = stages;
  residual_.resize(std::size_t(rows_.size()) * step.stages());
  correction_.resize(residual_.size());
  solution_size_ = norms(stages, step.stages());
  equations_.linearise(step, stages);
}

/// Newton's last matrix may be from before a node crossed a kink. It can then be wrong by orders of
/// magnitude in one row, and no norm of the corrections would show it.
void TangentStep::linearise() {
  const bool was_elsewhere = is_exact_;
  enter(integrator_.last_step(), integrator_.last_stages());
  StageSystem& system = integrator_.system();
  const WeakForm& forms = discretisation_.forms();
  const bool has_bounds = discretisation_.constraints().has_bounds();
  const bool is_old = !forms.linear || !system.jacobian().fits(step_);
  if (was_elsewhere) system.put_on(step_);
  if (has_bounds) {
    discretisation_.residual(step_, stages_, residual_.data());
  } else if (is_old && forms.mass_kind != MassKind::constant && forms.has(forms.rates_in_force())) {
    discretisation_.time_term(step_, stages_, residual_.data());
  }
  if (is_old) integrator_.renew_jacobian();
  system.jacobian().follow_bounds();
  is_exact_ = false;
  share_ = storage_share();
}

void TangentStep::linearise(const Step& step, const double* stages) {
  enter(step, stages);
  use_exact_matrix();
  share_ = 1;
}

void TangentStep::use_exact_matrix() {
  is_exact_ = true;
  StageSystem& system = integrator_.system();
  system.put_on(step_);
  discretisation_.residual(step_, stages_, residual_.data());
  discretisation_.linearise(step_, stages_, jacobian_);
  const std::size_t s = step_.stages();
  for (const int row : system.compatibility().pins()) {
    std::for_each_n(&jacobian_.stiffness[jacobian_.pattern->diagonals[row] * s], s,
                    [](double& entry) { entry *= 2; });
  }
  if (!solver_) solver_.emplace(RowLayout::of(rows_), solver_settings_, statistics_);
  solver_->update(jacobian_);
}

/// Where a capacity has a peak, a small error in the tangent is a large one in what it stores. So
/// this is the typical capacity, as a geometric mean, over the largest.
double TangentStep::storage_share() const {
  if (discretisation_.forms().mass_kind != MassKind::storage) return 1;
  const StageJacobian& jacobian = integrator_.system().jacobian();
  const int m = rows_.unknowns();
  std::vector<double> sums(2 * std::size_t(m)), largest(m);  // of the logarithms, and of ones
  for (int row = 0; row < rows_.halo().owned(); ++row) {
    double capacity = 0;
    for (int i = 0; i < step_.stages(); ++i)
      capacity = std::max(capacity, jacobian.entries().diagonal(row, i).mass);
    if (!std::isnormal(capacity)) continue;
    const int k = rows_.unknown_of(row);
    sums[k] += std::logb(capacity), sums[m + k] += 1;
    largest[k] = std::max(largest[k], capacity);
  }
  rows_.comm().sum(sums.data(), 2 * m);
  rows_.comm().max(largest.data(), m);
  double share = 1;
  for (int k = 0; k < m; ++k) {
    if (largest[k] > 0) share = std::min(share, 2 * std::exp2(sums[k] / sums[m + k]) / largest[k]);
  }
  return std::max(share, least_storage_share);
}

/// From residual_ to correction_. It returns the relative error, or NaN.
double TangentStep::correct(double accuracy) {
  double error = NAN;
  if (!is_exact_) {
    error = integrator_.correct(residual_.data(), accuracy, correction_.data());
  } else if (solver_) {
    for (double& value : residual_) value = -value;
    std::fill(correction_.begin(), correction_.end(), 0.0);
    error = solver_->solve(residual_.data(), exact_accuracy, correction_.data()).error;
  }
  integrator_.system().compatibility().hold_level(correction_.data(), step_.stages());
  return error;
}

/// The size of correction_.
double TangentStep::in_tolerances(const Tangent& tangent, const Array<double>& stages) const {
  const int s = step_.stages();
  const std::vector<double> correction = norms(correction_.data(), s),
                            size = norms(stages.data(), s),
                            change = norms(stages.data(), s, tangent.values.data());
  double response = 0, worst = 0;
  for (std::size_t k = 0; k < size.size(); ++k) {
    if (solution_size_[k] > 0) response = std::max(response, size[k] / solution_size_[k]);
  }
  for (std::size_t k = 0; k < size.size(); ++k) {
    const double allowed = share_ * tolerance * std::max(change[k], least_change * size[k]) +
                           rounding * response * solution_size_[k];
    if (correction[k] != 0 && !(correction[k] <= worst * allowed)) worst = correction[k] / allowed;
  }
  return worst;
}

/// Whether correction_ is negligible beside the solution, for a parameter that doubles.
bool TangentStep::is_negligible(const Tangent& tangent) const {
  const std::vector<double> correction = norms(correction_.data(), step_.stages());
  return tangent.unit > 0 && std::equal(correction.begin(), correction.end(),
                                        solution_size_.begin(), [&](double own, double size) {
                                          return own * tangent.unit <= least_response * size;
                                        });
}

/// Returns whether it converges with the present matrix. If not, `stages` may be no guess at all.
bool TangentStep::iterate(Tangent& tangent, Array<double>& stages) {
  double expected = tangent.guess_error, before = HUGE_VAL, linear_error_before = 0;
  for (int iteration = 0; iteration < most_corrections; ++iteration) {
    equations_.residual(stages.data(), residual_.data());
    const double reachable = contraction_ < 1 ? contraction_ / 2 : 0;
    const double linear_error = correct(std::clamp(std::max(linear_share / expected, reachable),
                                                   finest_accuracy, coarsest_accuracy));
    if (std::isnan(linear_error)) return false;
    for (std::size_t i = 0; i < stages.size(); ++i) stages[i] += correction_[i];
    const double error = in_tolerances(tangent, stages);
    if (!std::isfinite(error)) return false;

    if (iteration == 0) {
      tangent.guess_error = std::max(error, 1.0);
      ++unmeasured_;
    } else {
      contraction_ = std::max(error / before - linear_error_before, error / before / 4);
      unmeasured_ = is_exact_ ? trusted_solves : 0;
    }
    const bool is_known = iteration > 0 || (unmeasured_ <= trusted_solves && !is_exact_);
    double rate = is_known ? contraction_ + linear_error : 1;
    if (iteration == 0 && !discretisation_.forms().linear)
      rate = std::max(rate, least_trusted_rate);
    expected = error * (rate < 0.5 ? rate / (1 - rate) : 1);
    if (expected <= 1) return true;
    if (error > slow_contraction * before && iteration > 1)
      return (is_exact_ && error * share_ < tolerated_noise) || is_negligible(tangent);
    before = error;
    linear_error_before = linear_error;
  }
  return false;
}

/// Corrections leave alone a level that the equations do not fix, so a guess must not move it.
void TangentStep::hold_level(const Tangent& tangent, Array<double>& stages) {
  const Compatibility& compatibility = integrator_.system().compatibility();
  bool floats = false;
  for (int k = 0; k < rows_.unknowns(); ++k) floats = floats || compatibility.floats(k);
  if (!floats) return;
  repetition(step_.stages())
      .apply(rows_.size(), nullptr, tangent.values.data(), correction_.data());
  for (std::size_t i = 0; i < stages.size(); ++i) stages[i] -= correction_[i];
  compatibility.hold_level(stages.data(), step_.stages());
  for (std::size_t i = 0; i < stages.size(); ++i) stages[i] += correction_[i];
}

bool TangentStep::solve(Tangent& tangent, Array<double>& stages) {
  hold_level(tangent, stages);
  equations_.begin(tangent, stages.data());
  while (!iterate(tangent, stages)) {
    if (is_exact_) return false;
    use_exact_matrix();
    repetition(step_.stages())
        .apply(rows_.halo().size(), nullptr, tangent.values.data(), stages.data());
  }
  return true;
}

}  // namespace paraflux
