// Steps whose size follows the error.
#include <algorithm>
#include <cmath>

#include "lib/support/error.h"
#include "lib/support/reductions.h"
#include "lib/time/dense.h"
#include "lib/time/stepper.h"

namespace paraflux {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr int most_rejections = 40;

}  // namespace

/// A small part of the shortest time scale in sight: the run's, diffusion's, and the solution's.
double Stepper::first_step(double limit) {
  const double span = settings_.end > t_ ? settings_.end - t_ : limit - t_;
  set_step(trial_, t_, t_ + std::min(span, std::max(1.0, std::abs(t_))), infinity);
  norm_.weigh(trial_.start.data(), 0);
  const System::Pace pace = system_.pace(trial_.step);
  double shortest = span;
  for (const double scale : {pace.diffusion_time, norm_.size() / pace.rate}) {
    if (std::isnormal(scale)) shortest = std::min(shortest, std::abs(scale));
  }
  if (shortest == infinity) shortest = 1;
  const double fraction = 0.6 * std::pow(settings_.rtol, 1.0 / error_exponent());
  return std::max(fraction * shortest, 100 * time_slack(t_));
}

void Stepper::plan_adaptive(double limit) {
  const double longest = settings_.max_step.value_or(infinity);
  double tau = std::min(controller_.proposal, longest);
  if (!std::isfinite(t_ + 4 * tau)) fail_unsteady();
  const double smooth =
      last_smooth_time(schedule_, departure_.data_time, std::min(limit, t_ + 3 * tau));
  const double bound = smooth < limit - time_slack(smooth) ? smooth : limit;

  // Near a bound, take equal steps up to it. They are short, since no later step damps their error.
  const double left = bound - t_;
  const double count =
      std::ceil(left / std::min(0.6 * controller_.proposal, longest + time_slack(t_ + tau)));
  if (count <= 3) tau = left / count;
  end_ = count <= 1 ? bound : t_ + tau;
  if (end_ - t_ > time_slack(t_)) end_ = schedule_.visible_until(t_, end_);
  set_step(trial_, t_, end_, smooth);
  trial_.step.lands = end_ == limit;
}

int Stepper::error_exponent() const {
  if (settings_.method == TimeSettings::Method::radau) return method_.stages + 1;
  return std::min(method_.order, DenseBasis(method_).degree()) + 1;
}

/// For a method without a defect to estimate from: compares the step, and its dense output in the
/// middle, with two half steps.
double Stepper::estimate_by_halving() {
  const int s = method_.stages;
  const double middle = t_ + 0.5 * trial_.step.tau;
  const Combination end = selection(s, s - 1);
  SolvedStep half{{}, trial_.start, {}};
  std::array<std::vector<double>, 2> reached;
  for (int i = 0; i < 2; ++i) {
    set_step(half, i == 0 ? t_ : middle, i == 0 ? middle : end_,
             *std::max_element(trial_.step.times.begin(), trial_.step.times.begin() + s));
    if (!(half.step.tau > 0)) return 0;  // the step is as short as a double allows
    guess(&trial_, half);
    if (!solve(half, Effort::brief).converged) return infinity;
    reached[i] = half.combine(end);
    std::copy(reached[i].begin(), reached[i].end(), half.start.begin());
  }
  norm_.weigh(trial_.start.data(), reached[1].data(), 1);
  const double* stages = trial_.stages.data();
  const double error = 2 * estimator_.distance(end, trial_.step, stages, reached[1].data());
  if (!continuous_) return error;  // the polynomial need not follow a jump at the start
  return std::max(error, estimator_.distance(DenseBasis(method_).at(0.5), trial_.step, stages,
                                             reached[0].data()));
}

/// Also leaves the trial's T in time_term_.
double Stepper::estimate() {
  const Step& step = trial_.step;
  const int s = step.stages();
  const double* stages = trial_.stages.data();
  norm_.weigh(step.start, stages + s - 1, s);
  // Growth from nothing has no scale of its own but that of the first attempt.
  if (peak_ == 0 && norm_.floor == 0 &&
      system_.comm().max(largest_magnitude(step.start, system_.nodes())) < 1e-3 * norm_.size()) {
    norm_.floor = 0.1 * norm_.size();
  }

  const bool collocation = settings_.method == TimeSettings::Method::radau;
  double error = collocation ? 0 : estimate_by_halving();
  time_term_.resize(trial_.stages.size());
  system_.time_term(step, stages, time_term_.data());
  if (system_.has_moving_constraints())
    error = std::max(estimator_.at_fixed_nodes(step, stages), error);
  if (!collocation) return error;

  // The last step's T is free, but carries Newton's error divided by that step.
  const int rejections = controller_.rejections_in_a_row();
  const bool doubtful = rejections > 0 || (continuous_ && step.tau > 10 * last_.step.tau);
  if (start_term_origin_ == Origin::none || (doubtful && start_term_origin_ == Origin::last_step)) {
    start_term_.resize(system_.nodes());
    system_.space_term(step.start_time, step.start, start_term_.data());
    for (double& value : start_term_) value = -value;
    start_term_origin_ = Origin::evaluated;
  }
  // Data such as 1 / sqrt(t) are infinite at the start, where no stage reads them.
  const double from_defect = estimator_.from_defect(step, time_term_.data(), start_term_.data(),
                                                    !continuous_ || rejections > 1);
  error = std::max(std::isnan(from_defect) ? estimate_by_halving() : from_defect, error);
  if (system_.is_forced() && continuous_ && !departure_.kink && rejections < 3 &&
      step.tau <= 10 * last_.step.tau) {
    const Combination end_slope = differentiation(last_.step).row(last_.step.stages() - 1);
    error = std::max(error, estimator_.from_slope(step, stages, last_.combine(end_slope).data()));
  }
  return error;
}

/// Gives up when the steps have shrunk to nothing, or when Newton has kept them tiny for long.
void Stepper::check_progress(const std::string& cause) {
  const bool vanished = controller_.proposal < 2 * time_slack(t_) ||
                        controller_.rejections_in_a_row() > most_rejections;
  bool crawling = false;
  if (progress_.failures >= 200) {
    crawling = t_ - progress_.t < 1e-4 * (t_ - origin_);
    progress_ = {t_, 0};
  }
  if (!vanished && !crawling) return;
  const double tau = controller_.proposal;
  controller_ = {};
  fail(Status::solve_failed, "the run stopped at t = {:.12g}, with the step down to {:.1e}: {}", t_,
       tau, cause.empty() ? system_.explain_failure(trial_.step) : cause);
}

void Stepper::adaptive_step(double limit) {
  if (controller_.proposal == 0) controller_.proposal = first_step(limit);
  const auto unresolved = [&] {
    return fmt::format(
        "the solution changes faster than any step can follow. It may blow up: the "
        "largest |u| is {:.3g}",
        norm_.size());
  };
  SolvedStep refused;  // a solved attempt is the best guess for a shorter one
  for (;;) {
    if (controller_.proposal < 2 * time_slack(t_)) check_progress(unresolved());
    plan_adaptive(limit);
    guess(refused.step.tableau != nullptr ? &refused : continuous_ ? &last_ : nullptr, trial_);
    // Where shorter steps have not helped, the trouble lies in equations without a capacity.
    const bool stuck = controller_.rejections_in_a_row() >= 2 && refused.step.tableau == nullptr;
    const Convergence newton = solve(trial_, stuck ? Effort::persistent : Effort::brief);
    const double tau = trial_.step.tau;
    double error = newton.converged ? estimate() : infinity;
    // Where the capacity vanishes u may truly jump, as when the last pores of a column fill.
    if (newton.converged && error > 1 && tau < 1e-4 * (t_ - origin_) &&
        system_.stores_next_to_nothing(trial_.step)) {
      error = 0.1;
    }
    if (error <= 1) log_attempt("accepted", error, newton);
    if (error <= 1 && commit()) return controller_.accepted(tau, error, error_exponent(), newton);

    ++statistics_.rejected;
    if (newton.converged && error > 1) {
      log_attempt("rejected", error, newton);
      controller_.rejected(tau, error, error_exponent());
      check_progress(unresolved());
      if (error < 100) refused = trial_;
    } else {
      log_attempt("not solved", error, newton);
      controller_.newton_failed(tau);
      ++progress_.failures;
      check_progress({});
      refused.step = {};
    }
  }
}

}  // namespace paraflux
