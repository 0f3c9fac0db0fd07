#include "lib/sensitivity/tangent_step.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace paraflux {
namespace {

/// A step leaves an error of this fraction of its change, so that a run's errors add up to that
/// fraction of the tangent. A change counts as at least the second fraction of the tangent.
constexpr double tolerance = 2e-4, least_change = 0.02;
/// Where a storage is steep, a small error in the tangent is a large one in what it stores.
constexpr double storage_share = 1e-3;
/// The noise in a correction, relative to the solution.
constexpr double rounding = 16 * std::numeric_limits<double>::epsilon();

/// The increment changes the solution by about this fraction, which balances rounding against
/// curvature. A step is repeated if it is off by more than the factor.
constexpr double wanted_response = 2e-7, tolerated_mismatch = 200;
/// The range of the increment, relative to the parameter. One that is 0 has no scale, so there it
/// grows by a factor until the solution responds.
constexpr double least_increment = 1e-11, largest_increment = 1e-5;
constexpr double search_factor = 1e4, largest_blind_increment = 1e6;
constexpr int most_attempts = 8;

/// Newton's matrix is given up for the exact one if it contracts more slowly than this.
constexpr double slow_contraction = 0.6;
constexpr int most_corrections = 20;
/// A solve may end on a contraction that was measured at most so many solves ago.
constexpr int trusted_solves = 6;
/// Corrections that no longer shrink are noise, if they are below so many tolerances.
constexpr double tolerated_noise = 25;
/// What stalled solves have left counts against the tangent of today, since an unknown that starts
/// from nothing takes up the rounding of those in its storage. A tangent counts as at least the
/// second fraction of the solution over the parameter.
constexpr double largest_noise = 1e-3, least_response = 1e-2;
/// Of a linear solve. It aims at this share of the tolerance, within the range.
constexpr double linear_share = 0.5, finest_accuracy = 1e-4, coarsest_accuracy = 0.3;
constexpr double exact_accuracy = 1e-7;

/// A parameter plus such an increment is exact.
double power_of_two(double value) { return std::ldexp(1.0, std::ilogb(value)); }

}  // namespace

TangentStep::TangentStep(const Settings& settings, Model& model, const std::vector<Field>& fields,
                         Integrator& integrator, Statistics& statistics)
    : solver_settings_(settings.solver),
      model_(model),
      integrator_(integrator),
      rows_(integrator.rows()),
      discretisation_(integrator.discretisation()),
      statistics_(statistics),
      dirichlet_(dirichlet_data(model, rows_, fields)),
      counts_(rows_.unknowns()) {
  for (int row = 0; row < rows_.halo().owned(); ++row) ++counts_[rows_.unknown_of(row)];
  rows_.comm().sum(counts_.data(), rows_.unknowns());
}

std::vector<double> TangentStep::norms(const double* values, int width, const double* base) const {
  std::vector<double> sums(rows_.unknowns());
  for (int row = 0; row < rows_.halo().owned(); ++row) {
    const double offset = base != nullptr ? base[row] : 0;
    double sum = 0;
    for (int i = 0; i < width; ++i, ++values) sum += (*values - offset) * (*values - offset);
    sums[rows_.unknown_of(row)] += sum;
  }
  rows_.comm().sum(sums.data(), rows_.unknowns());
  for (int k = 0; k < rows_.unknowns(); ++k)
    sums[k] = std::sqrt(sums[k] / (width * std::max(counts_[k], 1.0)));
  return sums;
}

/// As [the start, and then each stage][fixed row].
std::vector<double> TangentStep::fixed_values(const Step& step) {
  const std::size_t count = dirichlet_.size();
  std::vector<double> values(count * (step.stages() + 1));
  dirichlet_.set_parameters(model_.parameters);
  for (int i = 0; i <= step.stages(); ++i) {
    dirichlet_.evaluate(i == 0 ? step.start_time : step.times[i - 1], values.data() + i * count);
  }
  return values;
}

void TangentStep::linearise(const Step& step, const double* stages, const Window& window,
                            Matrix matrix) {
  step_ = step;
  step_.start_time = std::max(step.start_time, window.from);
  for (double& time : step_.times) time = std::max(std::min(time, window.to), window.from);
  stages_ = stages;
  may_grow_ = !window.is_tight;
  is_exact_ = matrix == Matrix::exact;
  has_jacobian_ = false;
  const std::size_t size = std::size_t(rows_.size()) * step.stages();
  for (Array<double>* vector : {&residual_, &varied_stages_, &difference_, &correction_})
    vector->resize(size);
  dirichlet_.refresh_fields();
  fixed_ = fixed_values(step_);
  solution_size_ = norms(stages, step.stages());
  finish();
  discretisation_.residual(step_, stages, residual_.data());
}

void TangentStep::finish() {
  if (std::exchange(is_varied_, false)) integrator_.refresh_discretisation();
  discretisation_.begin(step_);
}

/// With the parameters varied: moves the step, and sets the derivatives of the fixed rows.
void TangentStep::vary_data(Tangent& tangent, Array<double>& stages) {
  const double h = tangent.increment;
  const std::size_t s = step_.stages(), first = rows_.halo().size(), count = dirichlet_.size();
  varied_step_ = step_;
  varied_step_.start_time += h * tangent.shift;
  for (double& time : varied_step_.times) time += h * tangent.shift;
  const std::vector<double> varied = fixed_values(varied_step_);
  for (std::size_t i = 0; i <= s; ++i) {
    for (std::size_t j = 0; j < count; ++j) {
      (i == 0 ? tangent.values[first + j] : stages[(first + j) * s + i - 1]) =
          (varied[i * count + j] - fixed_[i * count + j]) / h;
    }
  }
  varied_start_.resize(rows_.size());
  for (int row = 0; row < rows_.size(); ++row)
    varied_start_[row] = step_.start[row] + h * tangent.values[row];
  varied_step_.start = varied_start_.data();
  is_varied_ = true;
  integrator_.refresh_discretisation();
  discretisation_.begin(varied_step_);
}

void TangentStep::evaluate_difference(double increment, const Array<double>& stages) {
  for (std::size_t i = 0; i < stages.size(); ++i)
    varied_stages_[i] = stages_[i] + increment * stages[i];
  discretisation_.residual(varied_step_, varied_stages_.data(), difference_.data());
  const double inverse = 1 / increment;
  for (std::size_t i = 0; i < stages.size(); ++i)
    difference_[i] = (difference_[i] - residual_[i]) * inverse;
}

/// From difference_ to correction_. It returns the relative error, or NaN.
double TangentStep::correct(double accuracy) {
  if (!is_exact_) return integrator_.correct(difference_.data(), accuracy, correction_.data());
  if (!std::exchange(has_jacobian_, true)) {
    if (!solver_) solver_.emplace(RowLayout::of(rows_), solver_settings_, statistics_);
    discretisation_.linearise(varied_step_, varied_stages_.data(), jacobian_);
    solver_->update(jacobian_);
  }
  for (double& value : difference_) value = -value;
  std::fill(correction_.begin(), correction_.end(), 0.0);
  return solver_->solve(difference_.data(), exact_accuracy, correction_.data()).error;
}

double TangentStep::share() const {
  return discretisation_.forms().mass_kind == MassKind::storage ? storage_share : 1;
}

/// The size of correction_, for a tangent with that change and size by unknown.
double TangentStep::in_tolerances(const Tangent& tangent, const std::vector<double>& change,
                                  const std::vector<double>& size) const {
  const std::vector<double> correction = norms(correction_.data(), step_.stages());
  double worst = 0;
  for (std::size_t k = 0; k < size.size(); ++k) {
    const double allowed = share() * tolerance * std::max(change[k], least_change * size[k]) +
                           rounding * solution_size_[k] / tangent.increment;
    if (correction[k] != 0 && !(correction[k] <= worst * allowed)) worst = correction[k] / allowed;
  }
  return worst;
}

/// Returns whether the old increment was too far off.
bool TangentStep::adapt_increment(Tangent& tangent, const std::vector<double>& size) const {
  const double old = tangent.increment;
  double response = 0;  // relative, to a unit change of the parameter
  for (std::size_t k = 0; k < size.size(); ++k) {
    if (solution_size_[k] > 0) response = std::max(response, size[k] / solution_size_[k]);
    tangent.has_effect = tangent.has_effect || size[k] * old > rounding * solution_size_[k];
  }
  double wanted = response > 0 ? std::min(wanted_response / response, search_factor * old) : old;
  if (!tangent.has_effect) wanted = std::min(search_factor * old, largest_blind_increment);
  if (tangent.unit > 0) {
    wanted = std::clamp(wanted, least_increment * tangent.unit, largest_increment * tangent.unit);
  }
  if (!may_grow_) wanted = std::min(wanted, old);
  tangent.increment = power_of_two(std::max(wanted, std::numeric_limits<double>::min()));
  return std::max(old / tangent.increment, tangent.increment / old) > tolerated_mismatch;
}

TangentStep::Outcome TangentStep::attempt(Tangent& tangent, Array<double>& stages, bool may_adapt) {
  const int s = step_.stages();
  const Variation variation(model_.parameters, tangent.parameters, tangent.increment);
  vary_data(tangent, stages);
  double expected = tangent.guess_error, before = HUGE_VAL;
  for (int iteration = 0; iteration < most_corrections; ++iteration) {
    evaluate_difference(tangent.increment, stages);
    const double reachable = contraction_ < 1 ? contraction_ / 2 : 0;
    const double accuracy = std::clamp(std::max(linear_share / expected, reachable),
                                       finest_accuracy, coarsest_accuracy);
    const double linear_error = correct(accuracy);
    if (std::isnan(linear_error)) return Outcome::failed;
    for (std::size_t i = 0; i < stages.size(); ++i) stages[i] += correction_[i];
    const std::vector<double> size = norms(stages.data(), s);
    const double error =
        in_tolerances(tangent, norms(stages.data(), s, tangent.values.data()), size);
    if (!std::isfinite(error)) return Outcome::failed;

    double rate = error / before;
    if (iteration == 0) {
      tangent.guess_error = std::max(error, 1.0);
      rate = !is_exact_ && unmeasured_++ < trusted_solves
                 ? std::min(1.0, contraction_ + linear_error)
                 : 1;
    } else if (!is_exact_) {
      contraction_ = std::max(rate - last_linear_error_, rate / 4);
      unmeasured_ = 0;
      rate = contraction_ + linear_error;
    }
    const bool stalls = error > slow_contraction * before;
    expected = error * (rate < 0.5 ? rate / (1 - rate) : 1);
    if (expected <= 1 || (stalls && is_exact_ && error * share() < tolerated_noise)) {
      return adapt_increment(tangent, size) && may_adapt ? Outcome::needs_other_increment
                                                         : Outcome::converged;
    }
    if (stalls && iteration > 1) return Outcome::stalled;
    before = error;
    last_linear_error_ = linear_error;
  }
  return Outcome::stalled;
}

bool TangentStep::is_noisy(const Tangent& tangent) const {
  if (tangent.noise.empty()) return false;
  const std::vector<double> size = norms(tangent.values.data(), 1);
  for (std::size_t k = 0; k < size.size(); ++k) {
    const double least = tangent.unit > 0 ? least_response * solution_size_[k] / tangent.unit : 0;
    if (!(tangent.noise[k] <= largest_noise * std::max(size[k], least))) return true;
  }
  return false;
}

bool TangentStep::solve(Tangent& tangent, Array<double>& stages) {
  for (int attempts = 1; attempts <= most_attempts; ++attempts) {
    const Outcome outcome = attempt(tangent, stages, attempts < most_attempts);
    if (outcome == Outcome::converged) return true;
    if (outcome == Outcome::needs_other_increment) continue;
    // Only the increment of a parameter that is 0 can be far too long. A shorter one is noisier.
    const bool may_shorten = is_exact_ && tangent.unit == 0;
    if (is_exact_ && !may_shorten && outcome == Outcome::stalled && attempts > 2) {
      const std::vector<double> left = norms(correction_.data(), step_.stages());
      tangent.noise.resize(left.size());
      for (std::size_t k = 0; k < left.size(); ++k)
        tangent.noise[k] = std::hypot(tangent.noise[k], left[k]);
      return true;
    }
    if (may_shorten) tangent.increment = power_of_two(tangent.increment / tolerated_mismatch);
    if (may_shorten || !is_exact_ || outcome == Outcome::failed) {
      repetition(step_.stages()).apply(rows_.size(), nullptr, tangent.values.data(), stages.data());
    }
    is_exact_ = true;
    has_jacobian_ = false;
  }
  return false;
}

}  // namespace paraflux
