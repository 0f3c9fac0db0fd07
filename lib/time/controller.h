// Chooses the size of the next step.
#pragma once

#include <functional>
#include <vector>

#include "lib/time/convergence.h"

namespace paraflux {

/// A predictive controller. It models the estimate as C tau^exponent, and follows the trend of C
/// from step to step.
class Controller {
 public:
  /// What one attempt showed.
  struct Outcome {
    double tau = 0;
    double estimate = 0;  // before it is weighted
    double error = 0;     // after: at most 1 in an accepted step
    int exponent = 1;
    bool is_free = false;  // no error is asked of it, and it moved more than the last
  };
  /// The error over the estimate, for a step of a given size.
  using Weight = std::function<double(double)>;

  /// Forgets all, and tries this size next.
  void begin(double tau);
  /// The longest step that it would try, or 0 before begin().
  double longest() const { return longest_; }
  /// The size at which the weighted error is expected to be a safe part of the tolerance.
  double propose(const Weight& weight) const;
  /// Whether a step somewhat longer than proposed, as to reach an end, is likely to pass.
  bool allows(double tau, const Weight& weight) const;

  /// `proposal` is the size that the step would have had without an end to land on. It returns
  /// false if the step was too short to learn from.
  bool accepted(const Outcome& outcome, double proposal, const Convergence& newton);
  void rejected(const Outcome& outcome);
  void newton_failed(double tau);
  /// Tries the size of the last attempt again, with no expectation of its error.
  void change_method();

  int rejections_in_a_row() const { return rejections_; }

  std::vector<double> save() const;
  /// Takes the four numbers of the first release too.
  void restore(const std::vector<double>& numbers, int exponent);

 private:
  void expect(const Outcome& outcome);
  double expected_estimate(double tau) const;

  double longest_ = 0;
  double tau_ = 0, estimate_ = 0, exponent_ = 1;  // of the attempt that the model rests on
  double trend_ = 1;                              // the expected change of C
  double ceiling_ = 0;  // near which Newton failed; it rises with each success. 0 for none
  bool has_trend_ = false;
  int rejections_ = 0;
};

}  // namespace paraflux
