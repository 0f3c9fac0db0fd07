#include "lib/time/estimator.h"

#include <algorithm>
#include <cmath>

#include "lib/time/dense.h"
#include "lib/time/expansion.h"

namespace paraflux {
namespace {

/// The first stage's response to the defect, times this, is the largest error of the stages and of
/// the dense output, in the stiff limit and in the other alike (0.39 to 0.45, by the stages).
constexpr double defect_to_error = 0.5;
/// The interpolation error is at most about this much of c_1 tau times the break in the slope.
constexpr double break_to_error = 0.25;
/// Slopes from the last step carry Newton's error over that step's length, which a step this many
/// times as long would magnify.
constexpr double longest_trusted_ratio = 10;
/// The rate of decay times c_1 tau, below which a defect may go unfiltered.
constexpr double negligible_stiffness = 0.02;
/// An unknown that grows this many times in one attempt starts from nothing. Its relative error is
/// then the same for any step, so a part of the size that it reached becomes its scale.
constexpr double growth_from_nothing = 1e3, scale_from_first_attempt = 0.1;
/// Where nodes enter or leave a peak of their capacity together, the flows between them all but
/// jump, and the defect understates the error of a jump at least this many times.
constexpr double latent_margin = 4;
/// An error in the latent heat counts as it is after parts of the elapsed time and of the time to
/// the next read, or after some steps if that is sooner. Little of it is then left at a thin front.
constexpr double spreading_past = 0.05, spreading_future = 0.02, spreading_steps = 20;
constexpr double halving_newton_tolerance = 0.01;

/// Extrapolates values at the stages to the start of the step.
Combination to_start(const Tableau& tableau) {
  Combination map{tableau.stages, 1};
  for (int j = 0; j < tableau.stages; ++j) {
    double& weight = map.weights[j][0] = 1;
    for (int k = 0; k < tableau.stages; ++k) {
      if (k != j) weight *= tableau.c[k] / (tableau.c[k] - tableau.c[j]);
    }
  }
  return map;
}

Combination end_of(const Step& step) { return selection(step.stages(), step.stages() - 1); }

}  // namespace

double Estimator::distance(const Combination& map, const SolvedStep& solved,
                           const double* reference) {
  const RowRuns& runs = context_.system.runs();
  error_.resize(runs.size);
  map.apply(runs.owned, solved.stages.data(), solved.start.data(), error_.data());
  for (int row = 0; row < runs.owned; ++row) error_[row] -= reference[row];
  return context_.norm(error_.data());
}

double Estimator::distance(const SolvedStep& solved, const double* reference) {
  return distance(end_of(solved.step), solved, reference);
}

double Estimator::decay_of_change() {
  distance(solver_.trial, solver_.trial.start.data());
  return context_.system.decay(error_.data(), context_.norm).rate;
}

/// Also weighs the norm for the trial.
void Estimator::set_floors() {
  const SolvedStep& trial = solver_.trial;
  ErrorNorm& norm = context_.norm;
  const int s = trial.step.stages(), unknowns = context_.system.runs().unknowns();
  norm.weigh(trial.start.data(), trial.stages.data() + s - 1, s);
  for (int k = 0; k < unknowns; ++k) {
    Scale& scale = norm.scale(k);
    if (std::max(scale.peak, scale.floor) * growth_from_nothing >= norm.size(k)) continue;
    const double reached = norm.size(k);
    norm.weigh(trial.start.data());
    if (norm.size(k) * growth_from_nothing < reached)
      scale.floor = scale_from_first_attempt * reached;
    norm.weigh(trial.start.data(), trial.stages.data() + s - 1, s);
  }
}

bool Estimator::can_use_last_step() const {
  const Trajectory& path = context_.path;
  return path.continuous && solver_.trial.step.tau <= longest_trusted_ratio * path.last.step.tau;
}

/// Then the filter changes next to nothing, and where it needs a factorisation it costs as much as
/// the step. Stiff modes that arise raise the next rate of decay, and so bring the filter back.
bool Estimator::is_far_from_stiff(const ErrorTraits& previous) const {
  const System& system = context_.system;
  const auto& stores = system.runs().has_storage;
  return system.favours_equal_steps() && system.is_linear() && can_use_last_step() &&
         previous.stages > 0 && std::count(stores.begin(), stores.end(), 0) == 0 &&
         std::abs(previous.decay_rate) * previous.first_node * solver_.trial.step.tau <
             negligible_stiffness;
}

/// T at the start of the trial. The last step's is free, but is not trusted after a rejection.
const double* Estimator::start_term(int rejections) {
  const Trajectory& path = context_.path;
  const Step& step = solver_.trial.step;
  if (can_use_last_step() && path.has_time_term && rejections == 0) {
    return path.time_term.data();
  }
  start_term_.resize(path.u.size());
  context_.system.space_term(step.start_time, step.start, start_term_.data());
  for (double& value : start_term_) value = -value;
  return start_term_.data();
}

/// For collocation, after Hairer and Wanner: the polynomial's defect at t_n, filtered through one
/// shifted solve. After a jump or repeated rejections it is filtered again, which leaves out the
/// modes that die within the step.
LocalError Estimator::from_defect(const double* time_term, int rejections,
                                  const ErrorTraits& previous, const Horizon& horizon) {
  System& system = context_.system;
  const ErrorNorm& norm = context_.norm;
  const SolvedStep& trial = solver_.trial;
  const Step& step = trial.step;
  const int owned = system.runs().owned;
  const Combination back = to_start(*step.tableau);
  error_.resize(system.runs().size);
  back.apply(owned, trial.stages.data(), step.start, error_.data());
  const double leading_term = norm(error_.data());  // a multiple of tau^s u^(s)

  const double* first_term = start_term(rejections);
  const double shortfall =
      shortfall_of_last_term(*step.tableau, first_term, time_term, system.runs(), norm);
  if (rejections == 0 && is_far_from_stiff(previous)) {
    break_in_slope();
  } else {
    back.apply(owned, time_term, first_term, error_.data());
    system.filter(error_.data());
  }
  double response = norm(error_.data());  // the same multiple of c_1 tau^(s + 1) u^(s + 1)
  const double first_node = step.tableau->c[0];
  const double frequency = response > 0 ? std::min(response / leading_term, 1.0) : 0;
  if (defect_to_error * response > 1 && (!context_.path.continuous || rejections > 1)) {
    system.weigh_by_mass(error_.data());
    system.filter(error_.data());
    response = norm(error_.data());
  }
  // Data such as 1 / sqrt(t) are infinite at the start, where no stage reads them.
  if (std::isnan(response)) return {by_halving(), 1, {}};
  const System::Decay decay = system.decay(error_.data(), norm);
  ErrorTraits traits{step.stages(), step.tau,
                     first_node,    frequency / (first_node * step.tau),
                     decay.rate,    system.is_forced() ? decay.uniform_share : 0};
  const double latent = latent_error(horizon);
  measure_lag(traits);
  const double size = std::hypot(response, latent);
  if (latent > 0) traits.latent_share = latent / size;
  return {defect_to_error * shortfall * size, 1, traits};
}

/// For the estimated error in `error_`.
double Estimator::latent_error(const Horizon& horizon) {
  const SolvedStep& trial = solver_.trial;
  const double past = context_.path.elapsed() + trial.step.tau;
  const double time = std::min(spreading_past * past + spreading_future * horizon.next_read,
                               spreading_steps * trial.step.tau);
  return latent_margin * context_.system.latent_error(trial.step, trial.stages.data(),
                                                      error_.data(), time, context_.norm);
}

/// An error along du/dt is a shift in time. It fades only as du/dt does, relative to u; or, where
/// data keep that going, as du/dt would without them. This reads the estimated error from `error_`.
void Estimator::measure_lag(ErrorTraits& traits) {
  const RowRuns& runs = context_.system.runs();
  const SolvedStep& trial = solver_.trial;
  const std::ptrdiff_t s = trial.step.stages();
  start_term_.resize(runs.size);
  DenseBasis(*trial.step.tableau)
      .at(0.5)
      .apply(runs.owned, trial.stages.data(), trial.start.data(), start_term_.data());
  enum { product, error, early, late, before, after, count };
  std::array<double, count> sums{};
  for (std::ptrdiff_t row = 0; row < runs.owned; ++row) {
    const double weight = context_.norm.weights()[row], e = weight * error_[row];
    const double from = weight * trial.start[row], middle = weight * start_term_[row];
    const double to = weight * trial.stages[row * s + s - 1];
    sums[product] += e * (to - middle), sums[error] += e * e;
    sums[early] += (middle - from) * (middle - from), sums[late] += (to - middle) * (to - middle);
    sums[before] += from * from, sums[after] += to * to;
  }
  runs.comm.sum(sums.data(), count);
  if (context_.system.is_forced() && !context_.system.is_linear() && sums[after] > 0) {
    traits.rate_of_change = 2 * std::sqrt(sums[late] / sums[after]) / trial.step.tau;
  }
  const double share = std::abs(sums[product]) / std::sqrt(sums[error] * sums[late]);
  const double fading = std::log(sums[early] / sums[late]) -
                        0.5 * std::max(std::log(sums[before] / sums[after]), 0.0);
  if (!std::isfinite(share + fading)) return;
  traits.lag_share = share;
  traits.lag_decay_rate = context_.system.is_forced() ? decay_of_change() : fading / trial.step.tau;
}

/// The norm of c_1 tau times the polynomial's break in slope at t_n, which it leaves in `error_`.
/// That is the defect without the filter, which hides the error between the stages wherever the
/// solution merely follows the data.
double Estimator::break_in_slope() {
  const Step& step = solver_.trial.step;
  const SolvedStep& last = context_.path.last;
  const int s = step.stages();
  const Combination rates = differentiation(step), back = to_start(*step.tableau);
  Combination slope{s, 1};
  for (int j = 0; j < s; ++j) {
    for (int i = 0; i < s; ++i) slope.weights[j][0] += back.weights[i][0] * rates.weights[j][i];
  }
  start_term_.resize(last.start.size());
  differentiation(last.step)
      .row(last.step.stages() - 1)
      .apply(context_.system.runs().owned, last.stages.data(), last.start.data(),
             start_term_.data());
  const double size = distance(slope, solver_.trial, start_term_.data());
  const double length = step.tableau->c[0] * step.tau;
  for (int row = 0; row < context_.system.runs().owned; ++row) error_[row] *= length;
  return length * size;
}

/// The largest gap between the polynomial and the Dirichlet data, between the stages.
double Estimator::at_fixed_rows() {
  const RowRuns& runs = context_.system.runs();
  const SolvedStep& trial = solver_.trial;
  const Step& step = trial.step;
  const int first = runs.first_fixed, count = runs.size - first, s = step.stages();
  const DenseBasis basis(*step.tableau);
  error_.resize(runs.size);
  double largest = 0, previous = 0;
  for (int i = 0; i < s; ++i) {
    const double theta = std::clamp(0.5 * (previous + step.tableau->c[i]), 0.0, 1.0);
    previous = step.tableau->c[i];
    basis.at(theta).apply(count, trial.stages.data() + std::ptrdiff_t{first} * s,
                          step.start + first, error_.data());
    const double* data =
        context_.system.fixed_values(std::max(step.t + theta * step.tau, step.start_time));
    for (int k = 0; k < count; ++k) {
      // One row may be far larger than the mean, as where the rest has yet to follow.
      const double weight = std::min(context_.norm.weight(runs.unknown_of(first + k), data[k]),
                                     1 / (context_.norm.rtol() * std::abs(data[k])));
      largest = std::max(largest, std::abs(error_[k] - data[k]) * weight);
    }
  }
  return runs.comm.max(largest);
}

/// For a method without a defect to estimate from: compares the step, and its dense output in the
/// middle, with two half steps.
double Estimator::by_halving() {
  const SolvedStep& trial = solver_.trial;
  const Step& step = trial.step;
  const double latest_data =
      *std::max_element(step.times.begin(), step.times.begin() + step.stages());
  SolvedStep half{{}, trial.start, {}};
  std::array<std::vector<double>, 2> reached;
  for (int i = 0; i < 2; ++i) {
    solver_.plan(*step.tableau, step.t + 0.5 * i * step.tau, step.t + 0.5 * (i + 1) * step.tau,
                 latest_data, half);
    if (!(half.step.tau > 0)) return 0;  // the step is as short as a double allows
    solver_.guess(&trial, half);
    if (!solver_.solve({halving_newton_tolerance}, half).converged) return HUGE_VAL;
    reached[i] = half.combine(end_of(step));
    std::copy(reached[i].begin(), reached[i].end(), half.start.begin());
  }
  solver_.time_term();  // puts the system back on the trial
  context_.norm.weigh(step.start, reached[1].data(), 1);
  const double error = 2 * distance(trial, reached[1].data());
  if (!context_.path.continuous) return error;  // the polynomial need not follow a jump
  return std::max(error, distance(DenseBasis(*step.tableau).at(0.5), trial, reached[0].data()));
}

LocalError Estimator::estimate(int rejections, const ErrorTraits& previous,
                               const Horizon& horizon) {
  set_floors();
  const double* time_term = solver_.time_term();
  const bool collocation = context_.settings.method == TimeSettings::Method::radau;
  LocalError error = collocation ? from_defect(time_term, rejections, previous, horizon)
                                 : LocalError{by_halving(), 1, {}};
  double between = context_.system.has_moving_constraints() ? at_fixed_rows() : 0;
  if (collocation && context_.system.is_forced() && can_use_last_step() &&
      !solver_.departure().kink) {
    between = std::max(between, break_to_error * break_in_slope());
  }
  if (between > error.size) error = {between, error.size / between, error.traits};
  return error;
}

}  // namespace paraflux
