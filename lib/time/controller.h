// Chooses the size of the next step, and the number of stages.
#pragma once

#include <vector>

#include "lib/time/system.h"

namespace paraflux {

/// A predictive controller: it follows the trend of the error constant from step to step.
/// `exponent` is the power of the step size to which the error estimate is proportional.
class Controller {
 public:
  /// The size to try next, or 0 before the first step.
  double proposal = 0;

  void accepted(double tau, double error, int exponent, const Convergence& newton);
  void rejected(double tau, double error, int exponent);
  void newton_failed(double tau);
  /// The past says nothing about the coming error.
  void forget() { last_tau_ = 0; }

  int rejections_in_a_row() const { return rejections_; }

  std::vector<double> save() const;
  void restore(const std::vector<double>& numbers);

 private:
  double last_tau_ = 0, last_error_ = 0;
  double ceiling_ = 0;  // near which Newton failed; it rises with each success. 0 for none
  int rejections_ = 0;
};

/// The stages of Radau IIA with which a tolerance is usually met soonest. They fill the SIMD lanes,
/// so fewer would save little in a step.
int stages_for(double rtol);

}  // namespace paraflux
