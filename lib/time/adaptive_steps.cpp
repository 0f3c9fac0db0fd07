#include "lib/time/adaptive_steps.h"

#include <algorithm>
#include <cmath>

#include "lib/support/error.h"
#include "lib/time/dense.h"
#include "lib/time/steady.h"

namespace paraflux {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// However little of it reaches an output, an estimate counts with this weight, and may not exceed
/// this part of the solution. Beyond either, the forecast is not to be trusted.
constexpr double least_weight = 0.02;
constexpr double largest_relative_estimate = 0.03;
/// What the forecast misses adds up at random, so the least weight rises after this many steps.
constexpr double short_run = 10;
/// The forecast takes the worst case of each of its factors, and runs show about this part of it.
/// Not so melting fronts, whose lags all have one sign, nor the worst of all states of a run.
constexpr double realised_part = 0.6;
/// The end of a step is seldom worse than this part of the estimate, whatever the forecast.
constexpr double least_end_weight = 0.5;
/// At kinks the lag cannot be told from the noise of single nodes. This part of the estimate is
/// about what melting fronts gather, and it fades as they slow down, with the elapsed time.
constexpr double lag_share_at_kinks = 0.05;
/// The relative estimate on the way to one of several steady states, and the largest tau * lambda
/// for a change that grows: a longer step would damp it, and settle in an unstable state.
constexpr double basin_tolerance = 1e-3, largest_growth_exponent = 2;

/// The forecast is for a run of steps like this one, but a step that falls short is seldom followed
/// by others as bad. It passes with up to the first error if the second bounds what it adds alone.
constexpr double largest_isolated_error = 4, largest_own_error = 0.6;

/// The first step, as a part of the shortest time scale, for an error constant of 1; and the weight
/// to expect if its end is not read.
constexpr double first_fraction = 0.6;
constexpr double first_weight = 0.05;
/// Of two steps to an end, the first takes at most this part.
constexpr double longest_of_two = 0.7;
/// A size is kept, where a new one is dear, unless the proposal is this many times as long.
/// Now and then it is changed for less, if that saves as many steps as a factorisation costs.
constexpr double worthwhile_growth = 1.5, steps_per_factorisation = 10;

/// The part of the tolerance that Newton's errors may take up together, and the least for one step.
constexpr double newton_share = 0.3;
constexpr double least_newton_tolerance = 0.025;
/// Newton may leave more where errors decay before they are read, but at most this many times.
constexpr double largest_newton_relief = 4;

/// Where the capacity vanishes u may truly jump, as when the last pores of a column fill. A step
/// this small a part of the run that moves next to no storage counts as having this error.
constexpr double jump_duration = 1e-4, error_of_a_jump = 0.1;
/// A rejected attempt with a larger error is no guess for the next.
constexpr double useful_error = 100;

/// The slowest decay is measured this many steps apart. A nonlinear problem is trusted with a part
/// of it, and for no longer than it has been watched. Errors that it wipes out keep some weight, as
/// they enter the sums of the flows.
constexpr int steps_between_probes = 50;
constexpr double trusted_decay = 0.15, least_forgotten_weight = 1e-3;

constexpr int most_rejections = 40;
/// A run crawls if Newton fails this often while it covers this part of the time so far.
constexpr int crawling_failures = 200;
constexpr double crawling_progress = 1e-4;

}  // namespace

const Tableau& AdaptiveSteps::tableau() const {
  if (method_ != nullptr) return *method_;
  if (aim_ == Aim::steady_state) return shared_radau_iia(1);
  const double rtol = aim_ == Aim::basin ? basin_tolerance : context_.settings.rtol;
  return shared_radau_iia(control_.stages.uses_few ? StageChoice::few : smooth_stages(rtol));
}

int AdaptiveSteps::error_exponent() const {
  const Tableau& method = tableau();
  if (context_.settings.method == TimeSettings::Method::radau) return method.stages + 1;
  return std::min(method.order, DenseBasis(method).degree()) + 1;
}

AdaptiveSteps::Aim AdaptiveSteps::choose_aim() const {
  if (limit_ < infinity || outlook_.reads != Outlook::Reads::outputs ||
      outlook_.next_output < infinity) {
    return Aim::outputs;
  }
  const System& system = context_.system;
  if (const std::string obstacle = system.obstacle_to_steady_state(); !obstacle.empty()) {
    fail(Status::solve_failed, "{}", obstacle);
  }
  const System::SteadyStates states = system.steady_states();
  if (states == System::SteadyStates::unknown) return Aim::outputs;
  return states == System::SteadyStates::one ? Aim::steady_state : Aim::basin;
}

Horizon AdaptiveSteps::horizon() const {
  const Trajectory& path = context_.path;
  const double next_read = std::min(limit_, outlook_.next_output) - path.t;
  const bool waits = outlook_.reads == Outlook::Reads::outputs && next_read < infinity;
  const double end = context_.settings.end >= limit_ ? context_.settings.end : limit_;
  return {waits ? next_read : 0, end - path.origin, path.steps, context_.system.is_anchored()};
}

/// The error that counts, over the estimate.
double AdaptiveSteps::weight(const ErrorTraits& traits, double end_part, double tau) const {
  const double rtol = context_.settings.rtol;
  if (aim_ == Aim::basin) return std::min(1.0, rtol / basin_tolerance);
  const double t = context_.path.t;
  const bool is_read_inside = outlook_.reads == Outlook::Reads::everything ||
                              t + tau > outlook_.next_output + time_slack(t + tau);
  const double least =
      is_read_inside
          ? 1
          : std::min(std::max(rtol / largest_relative_estimate,
                              least_weight * std::sqrt(1 + context_.path.steps / short_run)),
                     1.0);
  const Horizon ahead = horizon();
  const bool counts_in_full =
      traits.stages == 0 || traits.latent_share > 0 || outlook_.reads != Outlook::Reads::outputs;
  const double part = counts_in_full ? 1 : realised_part;
  const double forecast = std::max({part * error_weight(traits, tau, ahead),
                                    least_end_weight * surviving_share(traits, tau, ahead),
                                    melting_weight(traits, tau, ahead)});
  const double usual = std::max(end_part * forecast, least);
  if (is_read_inside) return usual;
  return std::max(
      usual * remembered_share(tau),
      std::min(usual, std::max(rtol / largest_relative_estimate, least_forgotten_weight)));
}

/// What the slowest decay leaves of any error at the next read.
double AdaptiveSteps::remembered_share(double tau) const {
  const auto& slowest = control_.slowest_decay;
  if (slowest.probes == 0) return 1;
  double wait = std::max(horizon().next_read - tau, 0.0);
  if (!context_.system.is_linear())
    wait = trusted_decay * std::min(wait, context_.path.t - slowest.since);
  return std::exp(-slowest.rate * wait);
}

/// Data that vary in time may keep the steps short for many times as long as an error lasts.
void AdaptiveSteps::probe_decay() {
  System& system = context_.system;
  const Trajectory& path = context_.path;
  auto& slowest = control_.slowest_decay;
  if (!system.is_forced() && !system.has_moving_constraints()) return;
  if (slowest.probes > 0 && (slowest.rate == 0 || system.is_linear())) return;
  if (path.continuous && control_.traits.stages > 0 && !system.is_linear()) {
    const double seen = std::min(control_.traits.decay_rate,
                                 system.is_forced() ? control_.traits.lag_decay_rate : infinity);
    if (seen != 0) slowest.rate = std::clamp(seen, 0.0, slowest.rate);
  }
  if (++slowest.steps < steps_between_probes) return;
  slowest.steps = 0;
  const double wait = horizon().next_read;
  if (!(wait > steps_between_probes * path.last.step.tau)) return;
  solver_.plan(shared_radau_iia(1), path.t + wait, infinity);
  context_.norm.weigh(solver_.trial.start.data());
  const double rate = system.slowest_decay(solver_.trial.step, context_.norm);
  slowest.rate = std::min(slowest.rate, rate);
  slowest.probes = 1;
}

/// A small part of the shortest time scale in sight: the run's, diffusion's, and the solution's.
double AdaptiveSteps::first_step() {
  const double t = context_.path.t, end = context_.settings.end;
  const double span = end > t ? end - t : limit_ - t;
  const auto measure = [&] {
    solver_.plan(tableau(), t + std::min(span, std::max(1.0, std::abs(t))), infinity);
    context_.norm.weigh(solver_.trial.start.data());
    const System::TimeScales scales =
        context_.system.time_scales(solver_.trial.step, context_.norm);
    const double shortest = std::min({span, scales.change, scales.fastest_diffusion_time});
    return shortest < infinity ? shortest : 1;
  };
  double shortest = measure();
  if (solver_.make_start_consistent(shortest)) shortest = measure();
  if (aim_ == Aim::steady_state) return std::max(shortest, 100 * time_slack(t));
  double tolerance = aim_ == Aim::basin ? basin_tolerance : context_.settings.rtol;
  if (horizon().next_read > shortest * first_fraction) tolerance /= first_weight;
  const double fraction =
      std::pow(std::min(tolerance, largest_relative_estimate), 1.0 / error_exponent());
  return std::max(first_fraction * fraction * shortest, 100 * time_slack(t));
}

/// Avoids a sliver before a time that a step must end on.
double AdaptiveSteps::size_up_to(double bound, double proposal) const {
  const double left = bound - context_.path.t;
  const double longest = context_.settings.max_step.value_or(infinity) + time_slack(bound);
  if (left >= 2 * proposal) return proposal;
  const auto weigh = [&](double tau) { return weight(control_.traits, control_.end_part, tau); };
  if (left <= proposal || (left <= longest && control_.controller.allows(left, weigh))) return left;
  return std::min(proposal, longest_of_two * left);
}

/// Keeps the last size if a new one would not repay its cost. A new one divides the way to the
/// limit.
double AdaptiveSteps::equal_size(double proposal) const {
  const Trajectory& path = context_.path;
  const double left = limit_ - path.t, last = path.last.step.tau;
  const auto weigh = [&](double tau) { return weight(control_.traits, control_.end_part, tau); };
  if (path.continuous && proposal < worthwhile_growth * last &&
      control_.controller.allows(last, weigh)) {
    const bool is_due = std::fmod(path.steps, steps_per_factorisation) == 0;
    if (!(is_due && left / last - left / proposal > steps_per_factorisation)) return last;
  }
  return left < infinity ? left / std::ceil(left / proposal) : proposal;
}

/// Sets the trial's step, and returns the size that it would have without an end to land on.
double AdaptiveSteps::plan() {
  const Trajectory& path = context_.path;
  const Controller& controller = control_.controller;
  const auto weigh = [&](double tau) { return weight(control_.traits, control_.end_part, tau); };
  double proposal = controller.propose(weigh);
  if (context_.system.favours_equal_steps() && aim_ == Aim::outputs)
    proposal = equal_size(proposal);
  proposal = std::min(proposal, context_.settings.max_step.value_or(infinity));
  if (!std::isfinite(path.t + 4 * proposal)) fail_unsteady(context_);

  const double smooth = last_smooth_time(context_.schedule, solver_.departure().data_time,
                                         std::min(limit_, path.t + 2 * proposal));
  double bound = smooth < limit_ - time_slack(smooth) ? smooth : limit_;
  // An output that the dense output cannot reach is cheaper at the end of a step.
  const double output = outlook_.next_output;
  if (outlook_.reads != Outlook::Reads::everything && output < bound - time_slack(output) &&
      output > path.t + time_slack(output) && path.t + proposal <= output) {
    bound = output;
  }
  const double tau = size_up_to(bound, proposal);
  double end = tau == bound - path.t ? bound : path.t + tau;
  if (end - path.t > time_slack(path.t)) {
    const double visible = context_.schedule.visible_until(path.t, end);
    if (visible < end) end = std::min(visible, path.t + longest_of_two * (bound - path.t));
  }
  solver_.plan(tableau(), end, smooth);
  return proposal;
}

Demand AdaptiveSteps::demand(bool has_guess) const {
  const double tau = solver_.trial.step.tau;
  double tolerance = std::max(newton_share / sharing_steps(tau, horizon()), least_newton_tolerance);
  if (aim_ == Aim::outputs)
    tolerance *=
        std::min(largest_newton_relief, 1 / surviving_share(control_.traits, tau, horizon()));
  // Where shorter steps have not helped, the trouble lies in equations without a capacity.
  const bool stuck = control_.controller.rejections_in_a_row() >= 2 && !has_guess;
  return {tolerance, stuck ? Effort::persistent : Effort::brief,
          context_.path.continuous && !has_guess};
}

/// Estimates and weighs the error of the solved trial.
Controller::Outcome AdaptiveSteps::judge(const Convergence& newton, LocalError& error) {
  const SolvedStep& trial = solver_.trial;
  const double tau = trial.step.tau;
  const int exponent = error_exponent(), s = trial.step.stages();
  if (aim_ == Aim::steady_state) {
    context_.norm.weigh(trial.start.data(), trial.stages.data() + s - 1, s);
    solver_.time_term();
    const Trajectory& path = context_.path;
    const bool is_early =
        path.continuous && estimator_.distance(trial, trial.start.data()) >
                               estimator_.distance(path.last, path.last.start.data());
    return {tau, 0, 0, exponent, is_early};
  }
  error =
      estimator_.estimate(control_.controller.rejections_in_a_row(), control_.traits, horizon());

  if (newton.kinked && error.traits.stages > 0) {
    error.traits.has_kink = true;
    error.traits.lag_share = lag_share_at_kinks;
    error.traits.lag_decay_rate = 1 / (context_.path.elapsed() + tau);
  }
  const double factor = weight(error.traits, error.end_part, tau);
  if (aim_ == Aim::basin &&
      estimator_.distance(trial, trial.start.data()) > least_newton_tolerance) {
    const double growth = -estimator_.decay_of_change() * tau / largest_growth_exponent;
    if (growth > 0) error.size = std::max(error.size, std::pow(growth, exponent) / factor);
  }
  if (error.size * factor > 1 && tau < jump_duration * context_.path.elapsed() &&
      context_.system.stores_next_to_nothing(trial.step)) {
    error = {error_of_a_jump / weight({}, 1, tau), 1, {}};
    return {tau, error.size, error_of_a_jump, exponent};
  }
  if (context_.hooks.trace) {
    const ErrorTraits& traits = error.traits;
    context_.hooks.trace(fmt::format(
        "estimate {:.3g}, weight {:.3g}; times tau: frequency {:.3g}, decay {:.3g}, decay of a lag "
        "{:.3g}; "
        "shares: lag {:.2g}, uniform {:.2g}, at the end {:.2g}",
        error.size, factor, traits.frequency * tau, traits.decay_rate * tau,
        traits.lag_decay_rate * tau, traits.lag_share, traits.lasting_share, error.end_part));
  }
  return {tau, error.size, error.size * factor, exponent};
}

double AdaptiveSteps::largest_error(const LocalError& error) const {
  if (aim_ != Aim::outputs || error.traits.stages == 0) return 1;
  const double tau = solver_.trial.step.tau;
  const double share = end_share(error.traits, tau) * surviving_share(error.traits, tau, horizon());
  const double own = error.size * std::max(error.end_part * share, weight({}, 0, tau));
  return own < largest_own_error ? largest_isolated_error : 1;
}

void AdaptiveSteps::learn(const LocalError& error, const Convergence& newton) {
  if (newton.converged) {
    control_.traits = error.traits;
    control_.end_part = error.end_part;
  }
  if (method_ != nullptr || aim_ != Aim::outputs) return;
  const bool used_few = control_.stages.uses_few;
  control_.stages.observe(error.traits, newton);
  if (control_.stages.uses_few != used_few) control_.controller.change_method();
}

/// Gives up when the steps have shrunk to nothing, or when Newton has kept them tiny for long.
void AdaptiveSteps::check_progress(bool newton_failed) {
  const Trajectory& path = context_.path;
  const double tau = solver_.trial.step.tau;
  bool stuck = control_.controller.longest() < 2 * time_slack(path.t) ||
               control_.controller.rejections_in_a_row() > most_rejections;
  if (newton_failed && ++control_.progress.failures >= crawling_failures) {
    stuck = stuck || path.t - control_.progress.t < crawling_progress * path.elapsed();
    control_.progress = {path.t, 0};
  }
  if (!stuck) return;
  control_.controller = {};
  double largest = 0;
  for (int k = 0; k < context_.system.runs().unknowns(); ++k) {
    largest = std::max(largest, context_.norm.largest(k));
  }
  System& system = context_.system;
  fail(Status::solve_failed, "the run stopped at t = {:.12g}, with the step down to {:.1e}: {}",
       path.t, tau,
       newton_failed ? system.explain_failure(solver_.trial.step)
                     : fmt::format("the solution changes faster than any step can follow. It may "
                                   "blow up: the largest |u| is {:.3g}{}",
                                   largest, system.advice()));
}

void AdaptiveSteps::step(double limit, const Outlook& outlook) {
  const Trajectory& path = context_.path;
  Controller& controller = control_.controller;
  limit_ = limit;
  outlook_ = outlook;
  aim_ = choose_aim();
  probe_decay();
  // After a jump in the data, a long step would land well, but with a useless dense output.
  if (controller.longest() == 0 || solver_.departure().jump) {
    controller.begin(first_step());
  } else {
    solver_.make_start_consistent(controller.longest());
  }
  bool has_guess = false;
  for (;;) {
    const double proposal = plan();
    if (proposal < 2 * time_slack(path.t)) controller.begin(proposal), check_progress(false);
    const bool extrapolates = path.continuous && aim_ != Aim::steady_state;
    solver_.guess(has_guess ? &refused_ : extrapolates ? &path.last : nullptr);
    Convergence newton = solver_.solve(demand(has_guess));
    if (newton.suspect && controller.rejections_in_a_row() == 0) newton.converged = false;
    LocalError error;
    const double tau = solver_.trial.step.tau;
    const Controller::Outcome outcome =
        newton.converged ? judge(newton, error) : Controller::Outcome{tau, infinity, infinity};
    const bool passes = outcome.error <= largest_error(error);
    if (passes) solver_.log("accepted", outcome.error, newton);
    if (passes && solver_.commit()) {
      if (controller.accepted(outcome, proposal, newton)) learn(error, newton);
      return;
    }

    ++context_.statistics.rejected;
    const bool too_inaccurate = newton.converged && !passes;
    solver_.log(too_inaccurate     ? "rejected"
                : newton.converged ? "not solved: a term is undefined"
                                   : "not solved",
                outcome.error, newton);
    too_inaccurate ? controller.rejected(outcome) : controller.newton_failed(tau);
    learn(error, newton);
    check_progress(!too_inaccurate);
    if (too_inaccurate && outcome.error < useful_error) refused_ = solver_.trial;
    has_guess = too_inaccurate && (has_guess || outcome.error < useful_error);
  }
}

}  // namespace paraflux
