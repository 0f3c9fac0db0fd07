#include "lib/fit/least_squares.h"

#include <cminpack.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <exception>
#include <numeric>

namespace paraflux {
namespace {

/// The fit ends where a Gauss-Newton step would move it by this many standard errors. Within the
/// second number, a step that fails has met the noise of the time steps, and ends it too.
constexpr double negligible_step = 0.003, noisy_step = 0.1;
/// A relative change of the parameters that is lost in that noise.
constexpr double shortest_step = 1e-7;
/// A relative change that is short enough to be made without a run.
constexpr double longest_untried_step = 1e-3;
/// No step changes a logarithm by more: far from the data, the linear model means little.
constexpr double longest_step = 3;
constexpr int most_trials = 60, more_trials_per_parameter = 10;
/// To MINPACK, a failed trial is this much worse than the best, so it shortens the step.
constexpr double failure_penalty = 5;

/// A parameter is varied by its logarithm until it has fallen to this fraction of its start, and
/// all that is left of its effect is that fraction of the residual. It may then reach or pass 0.
constexpr double vanishing = 0.1;

/// A fit is doubtful if it leaves this fraction of the data's spread. The start values are then
/// multiplied by the factors, one by one and all together, and the best few are starts of their
/// own.
constexpr double doubtful_fraction = 0.3;
constexpr std::array<double, 4> scouting_factors = {0.1, 0.3, 3, 10};
constexpr std::size_t usual_restarts = 3;
/// While it leaves this fraction it has explained next to nothing, and all the others are tried.
constexpr double hopeless_fraction = 0.7;
/// Minima whose residuals agree to this fraction are the same.
constexpr double same_minimum = 1e-3;

/// MINPACK knows no bounds. It is started anew whenever the set of free parameters changes, or the
/// variable of one does.
class Descent {
 public:
  Descent(const LeastSquares& problem, FitTrial start)
      : problem_(problem), first_(start.values), best_(std::move(start)) {
    for (const double value : first_) by_logarithm_.push_back(value != 0);
    trials_left_ = most_trials + more_trials_per_parameter * static_cast<int>(first_.size());
  }

  Minimum run() {
    while (trials_left_ > 0) {
      call_minpack();
      if (error_) std::rethrow_exception(error_);
      if (is_settled_ && !release_logarithms(HUGE_VAL)) return {with_last_step(), true};
    }
    return {best_, false};
  }

 private:
  /// Of half the sum of squares.
  double slope(int parameter) const {
    return std::inner_product(best_.residuals.begin(), best_.residuals.end(),
                              best_.jacobian[parameter].begin(), 0.0);
  }

  std::vector<int> free_parameters() const {
    std::vector<int> free;
    for (int i = 0; i < static_cast<int>(first_.size()); ++i) {
      const double value = best_.values[i];
      if (slope(i) > 0 ? value > problem_.lower[i] : slope(i) < 0 && value < problem_.upper[i])
        free.push_back(i);
    }
    return free;
  }

  /// For the parameters below that fraction of their start. Returns whether there were any.
  bool release_logarithms(double fraction) {
    bool any = false;
    for (std::size_t i = 0; i < first_.size(); ++i) {
      const double size = std::abs(best_.values[i]);
      const bool may_vanish = problem_.lower[i] <= 0 && problem_.upper[i] >= 0;
      if (by_logarithm_[i] && may_vanish && size < fraction * std::abs(first_[i]) &&
          size * norm_of(best_.jacobian[i]) < vanishing * best_.norm()) {
        by_logarithm_[i] = false;
        any = true;
      }
    }
    return any;
  }

  /// The length of a Gauss-Newton step, in standard errors.
  double step_in_errors() const {
    Columns columns;
    for (const int i : free_) columns.push_back(best_.jacobian[i]);
    const double gain = LinearModel(columns, best_.residuals).gain();
    return gain > 0 ? std::sqrt(gain * double(best_.residuals.size())) / best_.norm() : 0;
  }

  /// The Gauss-Newton step that is left is so short that the linear model stands for a run.
  FitTrial with_last_step() const {
    FitTrial last = best_;
    const std::vector<int> free = free_parameters();
    Columns columns;
    for (const int i : free) columns.push_back(best_.jacobian[i]);
    const LinearModel model(columns, best_.residuals);
    for (int k = 0; k < static_cast<int>(free.size()); ++k) {
      double step = 0;
      for (int j = 0; j < static_cast<int>(free.size()); ++j)
        step -= model.covariance(k, j) * slope(free[j]);
      const int i = free[k];
      const double value = last.values[i] += step;
      if (!(std::abs(step) <= longest_untried_step * std::abs(value) && value > problem_.lower[i] &&
            value < problem_.upper[i])) {
        return best_;
      }
      for (std::size_t row = 0; row < last.residuals.size(); ++row)
        last.residuals[row] += step * columns[k][row];
    }
    return last;
  }

  void call_minpack() {
    free_ = free_parameters();
    origin_ = best_.values;
    is_settled_ = step_in_errors() <= negligible_step;
    if (is_settled_) return;
    units_.assign(first_.size(), 0);
    for (const int i : free_) {
      const double reach = best_.norm() / norm_of(best_.jacobian[i]);
      units_[i] = first_[i] != 0 ? std::min(reach, std::abs(first_[i])) : reach;
    }
    const int m = static_cast<int>(best_.residuals.size()), n = static_cast<int>(free_.size());
    std::vector<double> x(n), scales(n, 1), f(m), jacobian(std::size_t(m) * n),
        work(std::size_t(4) * n + m);
    std::vector<int> pivots(n);
    int evaluations = 0, jacobians = 0;
    best_x_ = x;
    constexpr int given_scales = 2;
    double* w = work.data();
    const auto part = [&](std::size_t i) { return w + i * n; };
    const int status =
        lmder(callback, this, m, n, x.data(), f.data(), jacobian.data(), m, 0, 0, 0,
              trials_left_ + 2, scales.data(), given_scales, 1, 0, &evaluations, &jacobians,
              pivots.data(), part(0), part(1), part(2), part(3), part(4));
    if (status >= 0 && trials_left_ > 0) is_settled_ = true;  // at the limit of rounding
  }

  static int callback(void* self, int /*m*/, int /*n*/, const double* x, double* f,
                      double* jacobian, int /*stride*/, int task) {
    Descent& descent = *static_cast<Descent*>(self);
    try {
      return (task == 1 ? descent.give_residuals(x, f) : descent.give_jacobian(jacobian)) ? 0 : -1;
    } catch (...) {
      descent.error_ = std::current_exception();
      return -1;
    }
  }

  std::vector<double> values_at(const double* x) const {
    std::vector<double> values = origin_;
    for (const int i : free_) {
      values[i] = by_logarithm_[i] ? values[i] * std::exp(*x++) : values[i] + units_[i] * *x++;
    }
    return values;
  }

  /// These return false to stop MINPACK.
  bool give_residuals(const double* x, double* f) {
    double step = 0, logarithmic_step = 0;
    for (std::size_t k = 0; k < free_.size(); ++k) {
      const int i = free_[k];
      const double change = std::abs(x[k] - best_x_[k]);
      if (by_logarithm_[i]) logarithmic_step = std::max(logarithmic_step, change);
      if (change > 0)
        step = std::max(step,
                        by_logarithm_[i]
                            ? change
                            : change * units_[i] / std::max(std::abs(best_.values[i]), units_[i]));
    }
    std::copy(best_.residuals.begin(), best_.residuals.end(), f);
    if (step == 0) return true;
    is_settled_ = step < shortest_step;
    if (is_settled_ || trials_left_-- <= 0) return false;

    const std::vector<double> wanted = values_at(x);
    std::vector<double> values = wanted;
    for (const int i : free_)
      values[i] = std::clamp(values[i], problem_.lower[i], problem_.upper[i]);
    std::optional<FitTrial> trial;
    if (logarithmic_step <= longest_step) trial = problem_.evaluate(values, Derivatives::wanted);
    if (!trial || trial->norm() >= best_.norm()) {
      const double ratio = trial ? trial->norm() / best_.norm() : failure_penalty;
      std::for_each(f, f + best_.residuals.size(), [=](double& value) { value *= ratio; });
      is_settled_ = step_in_errors() <= noisy_step;
      return !is_settled_;
    }
    best_ = std::move(*trial);
    best_x_.assign(x, x + free_.size());
    std::copy(best_.residuals.begin(), best_.residuals.end(), f);
    return values == wanted && free_parameters() == free_ && !release_logarithms(vanishing) &&
           step_in_errors() > negligible_step;
  }

  bool give_jacobian(double* jacobian) const {
    for (const int i : free_) {
      const double factor = by_logarithm_[i] ? best_.values[i] : units_[i];
      for (const double value : best_.jacobian[i]) *jacobian++ = factor * value;
    }
    return true;
  }

  const LeastSquares& problem_;
  const std::vector<double> first_;
  FitTrial best_;
  std::vector<bool> by_logarithm_;
  int trials_left_ = 0;
  bool is_settled_ = false;
  std::exception_ptr error_;

  // Of the call of MINPACK in hand, whose variables are 0 at the origin.
  std::vector<int> free_;
  std::vector<double> origin_, units_, best_x_;
};

std::vector<FitTrial> scout(const LeastSquares& problem, const std::vector<double>& start) {
  std::vector<FitTrial> trials;
  for (std::size_t chosen = 0; chosen <= start.size(); ++chosen) {  // each, and then all
    for (const double factor : scouting_factors) {
      std::vector<double> values = start;
      for (std::size_t i = 0; i < start.size(); ++i) {
        if (chosen == i || chosen == start.size())
          values[i] = std::clamp(factor * start[i], problem.lower[i], problem.upper[i]);
      }
      const auto is_same = [&](const FitTrial& trial) { return trial.values == values; };
      if (values == start || std::any_of(trials.begin(), trials.end(), is_same)) continue;
      if (std::optional<FitTrial> trial = problem.evaluate(values, Derivatives::none))
        trials.push_back(*trial);
    }
  }
  std::stable_sort(trials.begin(), trials.end(),
                   [](const FitTrial& a, const FitTrial& b) { return a.norm() < b.norm(); });
  return trials;
}

}  // namespace

std::optional<FitTrial> start_near(const LeastSquares& problem, const std::vector<double>& values) {
  for (const double factor : {1.0, scouting_factors.front(), scouting_factors.back()}) {
    std::vector<double> centre = values;
    for (std::size_t i = 0; i < centre.size(); ++i)
      centre[i] = std::clamp(factor * values[i], problem.lower[i], problem.upper[i]);
    for (const FitTrial& candidate : scout(problem, centre)) {
      if (auto trial = problem.evaluate(candidate.values, Derivatives::wanted)) return trial;
    }
  }
  return std::nullopt;
}

Minimum descend(const LeastSquares& problem, FitTrial start) {
  return Descent(problem, std::move(start)).run();
}

Minimum search(const LeastSquares& problem, const FitTrial& start) {
  Minimum best = descend(problem, start);
  const auto is_good = [&] {
    return best.converged && best.trial.norm() <= doubtful_fraction * problem.spread;
  };
  if (is_good() || (problem.spread == 0 && best.converged)) return best;
  std::size_t restarts = 0;
  for (const FitTrial& candidate : scout(problem, start.values)) {
    if (restarts++ >= usual_restarts && best.trial.norm() <= hopeless_fraction * problem.spread)
      break;
    std::optional<FitTrial> trial = problem.evaluate(candidate.values, Derivatives::wanted);
    if (!trial) continue;
    Minimum other = descend(problem, std::move(*trial));
    const double ratio = other.trial.norm() / best.trial.norm();
    if (ratio < 1 - same_minimum || (ratio < 1 + same_minimum && !best.converged))
      best = std::move(other);
    if (is_good()) break;
  }
  return best;
}

}  // namespace paraflux
