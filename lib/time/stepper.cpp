#include "lib/time/stepper.h"

#include <algorithm>
#include <cmath>

#include "lib/support/error.h"
#include "lib/time/fixed_steps.h"
#include "lib/time/saved_state.h"

namespace paraflux {
namespace {

std::optional<Tableau> chosen_method(const TimeSettings& settings) {
  if (settings.method == TimeSettings::Method::radau && !settings.stages && !settings.step)
    return {};
  return make_tableau(settings);
}

}  // namespace

Stepper::Stepper(System& system, const dsl::Schedule& schedule, TimeSettings settings,
                 std::vector<std::optional<double>> atols, Statistics& statistics,
                 const StepperHooks& hooks)
    : settings_(std::move(settings)),
      method_(chosen_method(settings_)),
      norm_(system.runs(), settings_.rtol, std::move(atols), state_.path.scales),
      context_{system, schedule, settings_, statistics, hooks, state_.path, norm_},
      solver_(context_),
      adaptive_(context_, solver_, method_ ? &*method_ : nullptr, state_.control) {
  state_.path.scales.resize(system.runs().unknowns());
}

void Stepper::start(double t, const std::vector<double>& u) {
  Trajectory& path = state_.path;
  path.origin = t;
  path.steps = 0;
  path.last.step = {};
  std::fill(path.scales.begin(), path.scales.end(), Scale{});
  state_.control = {};
  state_.control.progress.t = t;
  state_.watch = {};
  jump(t, u);
}

void Stepper::jump(double t, const std::vector<double>& u) {
  state_.path.t = state_.watch.next_probe = t;
  state_.control.slowest_decay = {t};
  state_.path.u = u;
  state_.path.continuous = false;
}

void Stepper::step(double limit, const Outlook& outlook) {
  const PhaseTimer timer(context_.statistics, Phase::stepping);
  const double t = state_.path.t;
  if (!(limit > t)) fail(Status::bad_argument, "a step from t = {} cannot end at {}", t, limit);
  if (const double factor = outlook.tolerance_share / tolerance_share_; factor != 1) {
    tolerance_share_ = outlook.tolerance_share;
    settings_.rtol *= factor;
    norm_.scale_tolerances(factor);
  }
  solver_.depart();
  if (settings_.step && method_) return take_fixed_step(context_, solver_, *method_, limit);
  adaptive_.step(limit, outlook);
}

bool Stepper::steady() {
  const PhaseTimer timer(context_.statistics, Phase::stepping);
  return is_steady(context_, solver_, state_.watch);
}

const Tableau& Stepper::tableau() const {
  if (state_.path.last.step.tableau != nullptr) return *state_.path.last.step.tableau;
  return method_ ? *method_ : shared_radau_iia(smooth_stages(settings_.rtol));
}

const Tableau* Stepper::method_with(int stages) const {
  if (method_) return method_->stages == stages ? &*method_ : nullptr;
  return stages >= 1 && stages <= max_stages ? &shared_radau_iia(stages) : nullptr;
}

void Stepper::restore(const StepperState& state) {
  state_ = state;
  SolvedStep& last = state_.path.last;
  if (last.step.tableau == nullptr) return;
  last.step.tableau = method_with(static_cast<int>(last.stages.size() / last.start.size()));
  last.step.start = last.start.data();
}

Memento Stepper::save() const { return to_memento(state_, settings_.method); }

void Stepper::restore(const Memento& memento) {
  System& system = context_.system;
  const RowRuns& runs = system.runs();
  const SavedState saved(memento, runs);
  start(saved.time(), saved.solution());
  saved.read_control(adaptive_.error_exponent(), state_);
  const Tableau* method = method_with(saved.stages(settings_.method));
  if (method == nullptr || !saved.read_last_step(*method, state_.path)) return;

  // The problem may have changed since, in which case its Dirichlet data overrule the state.
  const std::vector<double>& u = state_.path.u;
  const double* fixed = system.fixed_values(state_.path.t);
  const auto agrees = [](double a, double b) { return std::abs(a - b) <= 1e-12 * std::abs(a); };
  state_.path.continuous =
      !runs.comm.any(!std::equal(u.begin() + runs.first_fixed, u.end(), fixed, agrees));
}

}  // namespace paraflux
