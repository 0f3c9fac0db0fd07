// What the compact stepper has learnt of a column, and the choice of its next step.
#pragma once

#include <vector>

namespace paraflux::columns {

/// With the state, this decides all later steps.
class StepChoice {
 public:
  /// The size to try next, or 0 before the first attempt.
  double proposal() const { return step_; }
  void begin(double tau) { step_ = tau; }
  /// A host has changed the data, and the column will respond as it did the last time.
  void disturb();

  /// `error` is 1 at the tolerance, and of this order in `tau`. `size` is that of the new state.
  void accept(double tau, double error, int order, double size);
  void reject(double tau, double error, int order);
  void fail_to_solve(double tau);
  /// A state that decays is followed down to this size.
  double least_size() const;
  /// What the error estimate is multiplied by, for a method with so many stages.
  double error_weight(int stages) const;

  /// Whether attempts have failed so often that the general stepper should take over.
  bool struggles() const;
  /// Leaves this advance to the general stepper, and more of them each time that it happens again.
  void give_up();
  bool is_resting() const { return rests_ > 0; }
  /// At the end of an advance, by either stepper.
  void end_advance();

  std::vector<double> save() const;
  /// Passes over numbers that it cannot have saved.
  void restore(const std::vector<double>& numbers);

 private:
  double step_ = 0;
  double opening_ = 0;  // the proposal that followed the first step after the last disturbance
  bool is_opening_ = true;
  double size_ = 0, peak_ = 0;
  double trouble_ = 0;
  double rests_ = 0, last_rest_ = 0;  // in advances
};

}  // namespace paraflux::columns
