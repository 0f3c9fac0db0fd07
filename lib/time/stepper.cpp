#include "lib/time/stepper.h"

#include <algorithm>
#include <cmath>

#include "lib/support/error.h"
#include "lib/time/dense.h"

namespace paraflux {
namespace {

/// A decaying solution is followed to its relative tolerance down to this fraction of its peak.
constexpr double followed_decay = 1e-6;

Tableau choose_method(const TimeSettings& settings) {
  const bool open =
      settings.method == TimeSettings::Method::radau && !settings.stages && !settings.step;
  return open ? radau_iia(stages_for(settings.rtol)) : make_tableau(settings);
}

}  // namespace

std::vector<double> SolvedStep::combine(const Combination& map) const {
  std::vector<double> result(start.size());
  map.apply(static_cast<int>(start.size()), stages.data(), start.data(), result.data());
  return result;
}

Stepper::Stepper(System& system, const dsl::Schedule& schedule, const TimeSettings& settings,
                 Statistics& statistics, StepperHooks hooks)
    : system_(system),
      schedule_(schedule),
      settings_(settings),
      statistics_(statistics),
      hooks_(std::move(hooks)),
      method_(choose_method(settings)),
      norm_(system.nodes(), system.unknowns(), settings.rtol, settings.atol, system.comm()),
      estimator_(system, norm_) {}

void Stepper::start(double t, const std::vector<double>& u) {
  origin_ = t;
  controller_ = {};
  last_.step = {};
  peak_ = norm_.floor = norm_.typical = next_audit_ = 0;
  progress_ = {t, 0};
  jump(t, u);
}

void Stepper::jump(double t, const std::vector<double>& u) {
  t_ = next_probe_ = t;
  u_ = u;
  continuous_ = false;
}

void Stepper::step(double limit) {
  const PhaseTimer timer(statistics_, Phase::stepping);
  if (!(limit > t_)) fail(Status::bad_argument, "a step from t = {} cannot end at {}", t_, limit);
  depart();
  settings_.step ? fixed_step(limit) : adaptive_step(limit);
}

/// Prepares the start of the trial, where the Dirichlet data overrule the state.
void Stepper::depart() {
  departure_ = paraflux::depart(schedule_, t_);
  if (departure_.jump && continuous_) {
    continuous_ = false;
    controller_ = {};  // a long step would land well, but with a useless dense output
  }
  trial_.start.assign(u_.begin(), u_.end());
  if (continuous_) return;
  start_term_origin_ = Origin::none;
  controller_.forget();
  std::copy_n(system_.fixed_values(departure_.data_time), system_.nodes() - system_.first_fixed(),
              trial_.start.begin() + system_.first_fixed());
}

void Stepper::set_step(SolvedStep& trial, double t, double end, double latest_data) const {
  Step& step = trial.step;
  step = {&method_, t, end - t, std::max(t, departure_.data_time), {}, trial.start.data()};
  for (int i = 0; i < method_.stages; ++i) {
    const double c = method_.c[i], time = c == 1 ? end : t + c * step.tau;
    step.times[i] = c < 0 || c > 1 ? time : std::min(std::max(time, step.start_time), latest_data);
  }
}

void Stepper::impose(SolvedStep& trial) {
  const std::ptrdiff_t s = trial.step.stages(), first = system_.first_fixed();
  const double* values = trial.start.data() + first;
  for (int i = 0; i < s; ++i) {
    if (system_.has_moving_constraints()) values = system_.fixed_values(trial.step.times[i]);
    for (std::ptrdiff_t node = first; node < system_.nodes(); ++node) {
      trial.stages[node * s + i] = values[node - first];
    }
  }
}

/// Extrapolates an earlier step's polynomial, or repeats the start if there is none.
void Stepper::guess(const SolvedStep* from, SolvedStep& trial) {
  const int s = trial.step.stages(), n = system_.nodes();
  trial.stages.resize(static_cast<std::size_t>(n) * s);
  norm_.weigh(trial.start.data(), 0);
  if (from == nullptr) {
    return repetition(s).apply(n, nullptr, trial.start.data(), trial.stages.data());
  }
  StageNumbers theta{};
  for (int i = 0; i < s; ++i) {
    theta[i] = (trial.step.t - from->step.t + method_.c[i] * trial.step.tau) / from->step.tau;
  }
  const DenseBasis basis(*from->step.tableau);
  const int degree = theta[s - 1] <= 1
                         ? basis.degree()
                         : basis.best_degree(theta[s - 1], from->start.data(), from->stages.data(),
                                             system_.unknowns(), norm_, system_.comm());
  basis.at(theta.data(), s, degree)
      .apply(n, from->stages.data(), from->start.data(), trial.stages.data());
}

Convergence Stepper::solve(SolvedStep& trial, Effort effort) {
  if (hooks_.poll) hooks_.poll();
  impose(trial);
  const int s = trial.step.stages();
  const double size = norm_.size();
  Convergence result = system_.solve(trial.step, effort, norm_, trial.stages);
  if (!result.converged || norm_.size() == size) return result;

  // Newton widened the norm to suit its first corrections, which the solution may not bear out.
  const double widened = norm_.size();
  norm_.weigh(trial.start.data(), trial.stages.data() + s - 1, s);
  if (widened < 10 * norm_.size()) return result;
  const int iterations = result.iterations;
  result = system_.solve(trial.step, effort, norm_, trial.stages);
  result.iterations += iterations;
  return result;
}

/// Makes the trial the last step, unless a term is undefined on it. Its T is in time_term_.
bool Stepper::commit() {
  if (!system_.accept(trial_.step, trial_.stages.data(), time_term_.data())) return false;
  const int s = trial_.step.stages(), n = system_.nodes();
  std::swap(last_, trial_);
  std::swap(previous_u_, u_);
  u_.resize(n);
  start_term_.resize(n);
  for (std::ptrdiff_t i = 0; i < n; ++i) {
    u_[i] = last_.stages[i * s + s - 1];
    start_term_[i] = time_term_[i * s + s - 1];
  }
  start_term_origin_ = Origin::last_step;
  t_ = end_;
  continuous_ = true;
  peak_ = std::max(peak_, norm_.size());
  norm_.floor = std::max(norm_.floor, followed_decay * peak_);
  ++statistics_.steps;
  return true;
}

void Stepper::log_attempt(const char* outcome, double error, const Convergence& newton) const {
  if (!hooks_.log) return;
  hooks_.log(fmt::format("t = {:.6e}  tau = {:.3e}  stages {}  Newton {}  error {:.2f}  {}", t_,
                         end_ - t_, method_.stages, newton.iterations, error, outcome));
}

void Stepper::fail_unsteady() const {
  fail(Status::solve_failed, "the solution has no steady state: it still changes at t = {:.3g}",
       t_);
}

bool Stepper::steady() {
  const PhaseTimer timer(statistics_, Phase::stepping);
  if (!continuous_ || t_ < next_probe_) return false;
  const int s = method_.stages;
  const double infinity = std::numeric_limits<double>::infinity(), elapsed = t_ - origin_;
  norm_.weigh(u_.data(), peak_);
  const Combination end = selection(s, s - 1);
  const bool resting =
      estimator_.distance(end, last_.step, last_.stages.data(), previous_u_.data()) <= 1;
  if (!resting && elapsed < next_audit_) return false;
  next_audit_ = 100 * elapsed;
  depart();
  if (!continuous_ || last_smooth_time(schedule_, departure_.data_time, infinity) < infinity ||
      schedule_.visible_until(t_, infinity) < infinity) {
    return false;
  }
  set_step(trial_, t_, t_ + elapsed, infinity);
  const double crossing = system_.pace(trial_.step).diffusion_time;
  const double slowest = std::isnormal(crossing) ? std::abs(crossing) : elapsed;
  if (!resting && elapsed > 1e18 * slowest) fail_unsteady();
  if (!resting) return false;

  // A small change may only mean a short step. So solve one step so long that any drift above
  // round-off would show, and see whether it stays here.
  constexpr double threshold = 0.05, round_off = 10 * std::numeric_limits<double>::epsilon();
  next_probe_ = t_ + 0.1 * elapsed;
  const double longest =
      std::max(slowest * std::max(1e3, threshold * settings_.rtol / round_off), 10 * elapsed);
  for (const double tau : {longest, 1e-3 * longest, 10 * elapsed}) {
    set_step(trial_, t_, t_ + tau, infinity);
    guess(nullptr, trial_);
    norm_.weigh(u_.data(), peak_);
    try {
      if (!solve(trial_, Effort::brief).converged) continue;
    } catch (const Error& error) {  // data may overflow so far ahead
      if (error.status() != Status::solve_failed) throw;
      continue;
    }
    norm_.weigh(u_.data(), peak_);
    if (tau < slowest) return false;
    return estimator_.distance(end, trial_.step, trial_.stages.data(), u_.data()) <= threshold;
  }
  return false;
}

}  // namespace paraflux
