#include "lib/adapt/governor.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "lib/adapt/motion.h"

namespace paraflux {
namespace {

/// The error within cells may pass its goal by the first factor before the mesh changes, and by the
/// second before the step is taken again.
constexpr double remesh_load = 1.35, retake_load = 1.75;
constexpr int most_retakes = 12;
/// A mesh is coarsened once the solution needs no more than this share of the cells that it did.
constexpr double coarsening_share = 0.55;

/// A new mesh, with the step that is lost, costs about this many steps. The band ahead of a front
/// is best where its share of the cells equals the share of the time that goes into new meshes.
constexpr double remesh_cost = 2;
constexpr double first_horizon = 2.5, longest_horizon = 60, horizon_growth = 1.4;

/// Just after a jump, the error is in a layer that is far thinner than it will be when it is read.
/// For this share of that time, no cell is refined below sqrt(2 tolerance) of the later thickness:
/// what such a cell leaves behind is of the order of its width squared.
constexpr double fleeting_share = 0.03;
/// A step that is so much shorter than the last marks a jump.
constexpr double jump_ratio = 30;
/// Diffusion has crossed the domain after this share of length^2 / diffusivity.
constexpr double crossing_share = 0.1;

/// The drift that a run aims to end with, and the whole error that no step may leave.
constexpr double drift_goal = 0.65, error_ceiling = 0.85;
/// At a singularity, the next degree shows ever less of the error as the degree rises. So drift
/// counts for more than its estimate; and at a steady state, where it is all pollution, the whole
/// does.
double drift_margin(int degree) { return 0.9 + 0.15 * degree; }
double steady_margin(int degree) { return 1 + 0.3 * degree; }
/// The slope of the drift is measured over this share of the run, or until it has risen this much.
constexpr double window_share = 0.06, window_rise = 0.12, least_window_steps = 3;
/// The fight against drift may take the error within cells down to this share of its
/// goal. At a kink, each further factor would multiply the cells, or in 1D the steps.
double least_load(const Governor::Case& step) {
  constexpr std::array<double, max_corners> loads{0, 0.01, 0.2, 0.3};
  const CellTraits& traits = step.estimate.traits;
  const bool may_kink = traits.may_kink && traits.growth_rate == 0;
  return loads[std::max(step.problem.mesh().dimension, may_kink ? 2 : 1)];
}
/// A step that adds less than this to the error is not to blame for passing the ceiling.
constexpr double blameless_rise = 0.05;
constexpr int most_retakes_for_drift = 2;
constexpr double budget_relief = 1.5;  // after a window with little drift

/// On the way to a steady state, the error may be this share of the change that is still going on,
/// up to a limit that keeps the path recognisable.
constexpr double passing_share = 0.3, loosest_tolerance = 0.03;

/// Near an unstable equilibrium, as ahead of Fisher's front, an error grows along with the solution
/// until that has reached this share of its size; or by the second factor, beyond which it is lost.
constexpr double saturating_share = 0.1, most_amplification = 1e6;

/// [unknown]
std::vector<double> largest_magnitudes(const Governor::Case& step) {
  std::vector<double> largest(step.scales.size());
  const std::vector<double>& u = step.estimate.moment.u;
  for (std::size_t i = 0; i < u.size() && step.estimate.traits.growth_rate > 0; ++i) {
    largest[i % largest.size()] = std::max(largest[i % largest.size()], std::abs(u[i]));
  }
  step.problem.comm().max(largest.data(), static_cast<int>(largest.size()));
  return largest;
}

/// By how much the error at [cell][unknown] will grow until the end.
double amplification(const Governor::Case& step, std::size_t place, double size) {
  const CellTraits& traits = step.estimate.traits;
  const double remaining = step.end - step.estimate.moment.t;
  if (!(traits.growth_rates[place] > 0) || std::isinf(remaining)) return 1;
  const double factor = std::fmin(std::exp(traits.growth_rates[place] * remaining),
                                  saturating_share * size / traits.departures[place]);
  return std::clamp(factor, 1.0, most_amplification);
}

/// The largest, over the unknowns, of what the present rate would change in `duration`, relative to
/// the solution.
double relative_change(const Governor::Case& step, double duration) {
  const Moment& moment = step.estimate.moment;
  const std::size_t m = step.scales.size();
  std::vector<double> squares(2 * m);
  for (std::size_t i = 0; i < step.problem.space.owned() * m; ++i) {
    squares[i % m] += moment.rate[i] * moment.rate[i];
    squares[m + i % m] += moment.u[i] * moment.u[i];
  }
  step.problem.comm().sum(squares.data(), static_cast<int>(squares.size()));
  double largest = 0;
  for (std::size_t k = 0; k < m; ++k) {
    largest = std::fmax(largest, duration * std::sqrt(squares[k] / squares[m + k]));
  }
  return largest;
}

}  // namespace

/// Sums over the mesh.
struct Governor::Survey {
  double load = 0;                         // of the cells that have room: 1 is the goal
  double stranded = 0;                     // the same, of the others
  double local = 0, total = 0, drift = 0;  // over the tolerance, for the worst unknown
  double ideal_cells = 0;
  std::vector<double> energies;  // [unknown]
};

int Governor::room(const Case& step, int cell, int unknown, double volume) const {
  const Mesh& mesh = step.problem.mesh();
  const auto leaf = static_cast<int>(mesh.cell_ids[cell]);
  const int most = mesh.dimension * most_halvings - step.forest.leaves()[leaf].level;
  const double elapsed = step.estimate.moment.t - calm_since_;
  const double rate = step.estimate.traits.diffusion_rates[cell * step.scales.size() + unknown];
  if (!(elapsed < fleeting_share * (step.next_read - calm_since_) && rate > 0)) return most;
  const double across = std::pow(volume / step.forest.straight_volume(leaf), 2.0 / mesh.dimension);
  const double wait = std::min(step.next_read - calm_since_, crossing_share * across / rate);
  if (elapsed >= fleeting_share * wait) return most;
  const double levels = -0.5 * mesh.dimension * std::log2(2 * step.tolerance * rate * wait);
  return static_cast<int>(std::clamp(levels, 0.0, std::max(most, 0) + 0.0));
}

Governor::Survey Governor::survey(const Case& step, Needs& needs) const {
  const Estimate& estimate = step.estimate;
  const Mesh& mesh = step.problem.mesh();
  const std::size_t m = step.scales.size();
  Survey found;
  needs.allowances.resize(m);
  for (std::size_t k = 0; k < m; ++k) {
    const double allowed = step.scales[k] > 0 ? step.tolerance * step.scales[k] : HUGE_VAL;
    const double local = estimate.locals[k] / allowed, whole = estimate.totals[k] / allowed;
    const double drift = drift_margin(step.problem.space.element().degree()) *
                         std::sqrt(std::max(whole * whole - local * local, 0.0));
    const double total = std::hypot(local, drift);
    found.local = std::max(found.local, local);
    found.total = std::max(found.total, total);
    found.drift = std::max(found.drift, drift);
    // Drift beyond the tolerance either passes by itself, or is past saving.
    const double taken = drift_ < 1 ? std::min(drift_, error_ceiling) : 0;
    needs.allowances[k] = local_share * std::sqrt(1 - taken * taken) * allowed;
  }
  double volume = 0;
  for (int root = 0; root < step.forest.coarsest().size(); ++root) {
    volume += step.forest.coarsest().volume(root);
  }
  volume /= std::tgamma(mesh.dimension + 1);
  const double order = 2.0 * (step.problem.space.element().degree() + 1) / mesh.dimension;
  const std::vector<double> sizes = largest_magnitudes(step);
  std::vector<double> sums(3 + m);
  needs.demands.assign(mesh.cell_count(), {});
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    CellDemand& demand = needs.demands[cell];
    double worst = 0;
    for (std::size_t k = 0; k < m; ++k) {
      const double growth = amplification(step, cell * m + k, sizes[k]);
      const double square = estimate.cell_errors[cell * m + k] * growth * growth;
      if (!(square > 0 && step.scales[k] > 0)) continue;
      const double value = square / needs.allowances[k] / needs.allowances[k];
      const double energy =
          square / step.scales[k] / step.scales[k] * estimate.traits.stiffnesses[cell * m + k];
      sums[3 + k] += energy;
      demand.value_error += value;
      if (!budgets_.empty() && budgets_[k] > 0) demand.gradient_error += energy / budgets_[k];
      if (value <= worst) continue;
      worst = value;
      demand.unknown = static_cast<int>(k);
    }
    demand.room = room(step, cell, demand.unknown, volume);
    const double error = demand.value_error + demand.gradient_error;
    sums[demand.room > 0 ? 0 : 1] += error;
    sums[2] += std::pow(error, 1 / (1 + order));
  }
  step.problem.comm().sum(sums.data(), static_cast<int>(sums.size()));
  found.load = std::sqrt(sums[0]);
  found.stranded = std::sqrt(sums[1]);
  found.ideal_cells = std::pow(sums[2], 1 + 1 / order);
  found.energies.assign(sums.begin() + 3, sums.end());
  return found;
}

/// Drift grows in proportion to the squared energy error, by Galerkin orthogonality. What has built
/// up cannot be taken back, so its slope is held to what the rest of the run can afford.
Governor::Verdict Governor::watch_drift(const Case& step, const Survey& found) {
  const double t = step.estimate.moment.t, drift = found.drift;
  const auto open_window = [&](double slope) {
    window_start_ = t;
    window_drift_ = drift;
    window_steps_ = 0;
    last_slope_ = slope;
  };
  const auto tighten = [&](double factor) {
    budgets_ = found.energies;
    for (double& budget : budgets_) budget *= factor;
    open_window(HUGE_VAL);
  };
  const bool is_spent = found.local < local_share * least_load(step) && !step.reads_steady_state;
  for (std::size_t k = 0; is_spent && k < budgets_.size(); ++k) {
    budgets_[k] = std::max(budgets_[k], budget_relief * found.energies[k]);
  }
  if (found.stranded > 1 || shortfall_ > 1 || found.load > retake_load || is_spent) {
    open_window(0);
    return Verdict::keep;
  }
  if (step.reads_steady_state && found.total > error_ceiling) {  // no drift is from the past
    tighten(std::clamp(drift_goal / 1.5 / drift, 0.05, 0.6));
    return Verdict::retake;
  }
  if (found.total > std::max(error_ceiling, total_ + blameless_rise) && total_ < 1 &&
      drift > found.local && retakes_ < most_retakes_for_drift) {
    tighten(std::clamp((drift_goal - total_) / (found.total - total_), 0.3, 0.6));
    window_drift_ = drift_;
    return Verdict::retake;
  }
  const double remaining = std::isfinite(step.end) ? std::max(step.end - t, 0.0) : 0;
  const double elapsed = t - window_start_, rise = drift - window_drift_;
  const double span = t - calm_since_ + remaining;
  const bool has_risen = ++window_steps_ >= least_window_steps && rise >= window_rise;
  if (!has_risen && elapsed < window_share * span) {
    return Verdict::keep;
  }
  // A drift that is still small may be settling at a level, so two windows must agree.
  const double slope = rise / elapsed;
  const double expected = remaining * (drift < drift_goal ? std::min(slope, last_slope_) : slope);
  const double affordable = std::max(drift_goal - drift, window_rise / 3);
  if (expected > 1.2 * affordable || (drift > error_ceiling && rise >= 0)) {
    tighten(std::clamp(0.7 * affordable / std::max(expected, affordable), 0.2, 0.6));
    return Verdict::remesh;
  }
  if ((expected < 0.3 * affordable && drift < drift_goal / 1.5) ||
      (rise < 0 && drift < drift_goal)) {
    for (double& budget : budgets_) budget *= budget_relief;
  }
  open_window(slope);
  return Verdict::keep;
}

void Governor::adjust_horizon() {
  const double share_of_time = remesh_cost / (age_ + remesh_cost);
  if (share_ahead_ * horizon_growth < share_of_time) {
    horizon_ = std::clamp(horizon_growth * horizon_, first_horizon, longest_horizon);
  } else if (share_ahead_ > horizon_growth * share_of_time) {
    horizon_ /= horizon_growth;
  }
}

void Governor::choose_horizon(const Case& step, Needs& needs) const {
  const Moment& moment = step.estimate.moment;
  const double duration = std::min(horizon_ * moment.step, step.end - moment.t);
  const int m = step.problem.unknowns();
  for (int k = 0; k < m && duration > 0; ++k) {
    const std::vector<Position> velocities =
        feature_velocities(step.problem.space, moment.u, moment.rate, m, k);
    for (std::size_t cell = 0; cell < velocities.size(); ++cell) {
      CellDemand& demand = needs.demands[cell];
      for (std::size_t a = 0; a < demand.travel.size() && demand.unknown == k; ++a) {
        demand.travel[a] = duration * velocities[cell][a];
      }
    }
  }
}

Governor::Verdict Governor::judge(const Case& given, Needs& needs) {
  const Moment& moment = given.estimate.moment;
  Case step = given;
  bool is_passing = false;
  if (given.reads_steady_state) {
    const double passing = passing_share * relative_change(given, moment.t - start_);
    const double at_rest = given.tolerance / steady_margin(given.problem.space.element().degree());
    step.tolerance = std::max(at_rest, std::min(passing, loosest_tolerance));
    is_passing = step.tolerance > at_rest;
  }
  const bool lands = moment.t + 1e-6 * moment.step >= step.next_read;
  if (!lands && jump_ratio * moment.step < last_step_) calm_since_ = moment.t - moment.step;
  Survey found = survey(step, needs);
  if (planned_cells_ == 0) planned_cells_ = found.ideal_cells;

  const std::vector<double> old_budgets = budgets_;
  Verdict verdict = is_passing ? Verdict::keep : watch_drift(step, found);
  double load = found.load / shortfall_;
  if (budgets_ != old_budgets) found = survey(step, needs);
  load = std::min(load, found.load / shortfall_);  // a tighter budget is no fault of this step
  if (load > remesh_load) {
    if (verdict == Verdict::keep) verdict = Verdict::remesh;
    if (load > retake_load) verdict = Verdict::retake;
    if (retakes_ == 0 && last_step_ > 0 && found.stranded < 1) adjust_horizon();
  }
  if (verdict == Verdict::keep && found.ideal_cells < coarsening_share * planned_cells_) {
    verdict = Verdict::remesh;
  }
  if (verdict == Verdict::retake && ++retakes_ > (shortfall_ > 1 ? 1 : most_retakes)) {
    verdict = Verdict::remesh;
  }
  if (verdict != Verdict::retake) {
    retakes_ = 0;
    ++age_;
    drift_ = found.drift;
    total_ = found.total;
    if (!lands) last_step_ = moment.step;
  }
  if (verdict != Verdict::keep) {
    planned_cells_ = found.ideal_cells;
    choose_horizon(step, needs);
  }
  return verdict;
}

void Governor::planned(double error, double share_ahead) {
  share_ahead_ = share_ahead;
  age_ = 0;
  shortfall_ = std::max(std::sqrt(error), 1.0);
}

template <typename Self>
auto Governor::scalars(Self& self) {
  return std::array{&self.start_,         &self.calm_since_,   &self.last_step_,
                    &self.age_,           &self.horizon_,      &self.share_ahead_,
                    &self.planned_cells_, &self.shortfall_,    &self.drift_,
                    &self.total_,         &self.window_start_, &self.window_drift_,
                    &self.window_steps_,  &self.last_slope_};
}

std::vector<double> Governor::save() const {
  std::vector<double> numbers;
  for (const double* scalar : scalars(*this)) numbers.push_back(std::min(*scalar, 1e300));
  numbers.insert(numbers.end(), budgets_.begin(), budgets_.end());
  return numbers;
}

void Governor::restore(const std::vector<double>& numbers, int unknowns) {
  const std::size_t count = scalars(*this).size();
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if ((numbers.size() != count && numbers.size() != count + unknowns) ||
      !std::all_of(numbers.begin(), numbers.end(), is_finite)) {
    return;
  }
  auto next = numbers.begin();
  for (double* scalar : scalars(*this)) *scalar = *next++;
  budgets_.assign(next, numbers.end());
  shortfall_ = std::max(shortfall_, 1.0);
}

}  // namespace paraflux
