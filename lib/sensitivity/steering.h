// Lets the tangents' own errors tighten the tolerance of a run, and shorten its steps.
#pragma once

#include <cmath>
#include <vector>

#include "lib/problem/settings.h"

namespace paraflux {

/// The error of a tangent is the derivative of the solution's error. It is of the same order where
/// both are smooth. But a kink within a step, as where a node melts or leaves a bound, leaves an
/// error of order tau^2 in the solution and of order tau in the tangent. And a solution at rest
/// takes long steps, however fast a parameter would stir it.
class Steering {
 public:
  /// Of one step. Each is relative to the size of its unknown, and the largest among those.
  struct Evidence {
    double solution_tail = 0, tangent_tail = 0;  // the last term of the step's polynomial
    double tangent_bend = 0;                     // the distance from its chord
  };
  struct Advice {
    double tolerance_share = 1;
    double longest_step = HUGE_VAL;
  };

  Steering(const Settings& settings, bool has_kinks);

  /// False where the steps are fixed, or only a steady state is read.
  bool is_active() const { return is_active_; }
  /// Whether a step of length tau up to t stands. It renews the advice.
  bool review(const Evidence& evidence, double t, double tau);

  const Advice& advice() const { return advice_; }

  std::vector<double> save() const;
  /// Numbers that save() cannot have given make it start afresh.
  void restore(const std::vector<double>& numbers);

 private:
  bool review_tolerance(const Evidence& evidence, double progress);
  bool review_length(const Evidence& evidence, double span, double tau);

  const TimeSettings& time_;
  bool has_kinks_, is_active_;
  double largest_share_ = 1;
  Advice advice_;
  int calm_steps_ = 0;
};

}  // namespace paraflux
