#include "lib/time/step_solver.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lib/time/dense.h"

namespace paraflux {
namespace {

/// A decaying solution is followed to its relative tolerance down to this fraction of its peak.
constexpr double followed_decay = 1e-6;
/// In so small a part of a step, only the unknowns without storage move.
constexpr double instant = 1e-7;
/// Newton's error in a consistent start, which the first step's estimate takes for its own.
constexpr double start_tolerance = 0.01;

}  // namespace

void StepSolver::depart() {
  Trajectory& path = context_.path;
  departure_ = paraflux::depart(context_.schedule, path.t);
  departure_.jump = departure_.jump && path.continuous;
  if (departure_.jump) path.continuous = false;
  trial.start.assign(path.u.begin(), path.u.end());
  if (path.continuous) return;
  const RowRuns& runs = context_.system.runs();
  std::copy_n(context_.system.fixed_values(departure_.data_time), runs.size - runs.first_fixed,
              trial.start.begin() + runs.first_fixed);
}

bool StepSolver::make_start_consistent(double tau) {
  const RowRuns& runs = context_.system.runs();
  const auto& stores = runs.has_storage;
  if (context_.path.continuous || std::count(stores.begin(), stores.end(), 0) == 0) return false;
  trial.step = {&shared_radau_iia(1), context_.path.t,        instant * tau,
                departure_.data_time, {departure_.data_time}, trial.start.data()};
  guess(nullptr);
  if (!solve({start_tolerance, Effort::persistent}).converged) return false;
  for (int row = 0; row < runs.first_fixed; ++row) {
    if (stores[runs.unknown_of(row)] == 0) trial.start[row] = trial.stages[row];
  }
  return true;
}

void StepSolver::plan(const Tableau& tableau, double t, double end, double latest_data,
                      SolvedStep& attempt) const {
  Step& step = attempt.step;
  step = {&tableau, t, end - t, std::max(t, departure_.data_time), {}, attempt.start.data()};
  for (int i = 0; i < tableau.stages; ++i) {
    const double c = tableau.c[i], time = c == 1 ? end : t + c * step.tau;
    step.times[i] = c < 0 || c > 1 ? time : std::min(std::max(time, step.start_time), latest_data);
  }
}

void StepSolver::plan(const Tableau& tableau, double end, double latest_data) {
  plan(tableau, context_.path.t, end_ = end, latest_data, trial);
}

void StepSolver::guess(const SolvedStep* from, SolvedStep& attempt) {
  const RowRuns& runs = context_.system.runs();
  const Step& step = attempt.step;
  const int s = step.stages();
  attempt.stages.resize(static_cast<std::size_t>(runs.size) * s);
  context_.norm.weigh(attempt.start.data());
  if (from == nullptr) {
    return repetition(s).apply(runs.size, nullptr, attempt.start.data(), attempt.stages.data());
  }
  StageNumbers theta{};
  for (int i = 0; i < s; ++i) {
    theta[i] = (step.t - from->step.t + step.tableau->c[i] * step.tau) / from->step.tau;
  }
  const DenseBasis basis(*from->step.tableau);
  const int degree = theta[s - 1] <= 1
                         ? basis.degree()
                         : basis.best_degree(theta[s - 1], from->start.data(), from->stages.data(),
                                             runs.owned, context_.norm, runs.comm);
  basis.at(theta.data(), s, degree)
      .apply(runs.size, from->stages.data(), from->start.data(), attempt.stages.data());
}

void StepSolver::impose(SolvedStep& attempt) {
  System& system = context_.system;
  const std::ptrdiff_t s = attempt.step.stages(), first = system.runs().first_fixed;
  const std::ptrdiff_t end = system.runs().size;
  const double* values = attempt.start.data() + first;
  for (int i = 0; i < s; ++i) {
    if (system.has_moving_constraints()) values = system.fixed_values(attempt.step.times[i]);
    for (std::ptrdiff_t row = first; row < end; ++row) {
      attempt.stages[row * s + i] = values[row - first];
    }
  }
}

Convergence StepSolver::solve(const Demand& demand, SolvedStep& attempt) {
  if (context_.hooks.poll) context_.hooks.poll();
  impose(attempt);
  return context_.system.solve(attempt.step, demand, context_.norm, attempt.stages);
}

const double* StepSolver::time_term() {
  time_term_.resize(trial.stages.size());
  context_.system.time_term(trial.step, trial.stages.data(), time_term_.data());
  return time_term_.data();
}

bool StepSolver::commit() {
  if (!context_.system.accept(trial.step, trial.stages.data(), time_term_.data())) return false;
  Trajectory& path = context_.path;
  const std::ptrdiff_t s = trial.step.stages(), n = context_.system.runs().size;
  std::swap(path.last, trial);
  std::swap(path.previous_u, path.u);
  path.u.resize(n);
  path.time_term.resize(n);
  for (std::ptrdiff_t row = 0; row < n; ++row) {
    path.u[row] = path.last.stages[row * s + s - 1];
    path.time_term[row] = time_term_[row * s + s - 1];
  }
  path.t = end_;
  path.continuous = path.has_time_term = true;
  for (int k = 0; k < static_cast<int>(path.scales.size()); ++k) {
    Scale& scale = path.scales[k];
    scale.peak = std::max(scale.peak, context_.norm.size(k));
    scale.floor = std::max(scale.floor, followed_decay * scale.peak);
  }
  ++path.steps;
  ++context_.statistics.steps;
  return true;
}

void StepSolver::log(const char* outcome, double error, const Convergence& newton) const {
  if (!context_.hooks.log) return;
  context_.hooks.log(fmt::format("t = {:.6e}  tau = {:.3e}  stages {}  Newton {}  error {:.2f}  {}",
                                 trial.step.t, trial.step.tau, trial.step.stages(),
                                 newton.iterations, error, outcome));
}

}  // namespace paraflux
