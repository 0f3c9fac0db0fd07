// Waits for ever more steps before a method that has failed is tried again.
#pragma once

#include <algorithm>
#include <utility>

#include "lib/time/step.h"

namespace paraflux {

class Backoff {
 public:
  /// The first wait is `growth` steps, and each is that many times the last.
  explicit Backoff(int growth) : growth_(growth) {}

  void forget() { *this = Backoff(growth_); }

  /// Counts a step once, however often it is asked.
  bool is_due(const Step& step) {
    if (std::exchange(t_, step.t) != step.t && steps_left_ > 0) --steps_left_;
    return steps_left_ == 0;
  }

  void put_off(const Step& step) {
    t_ = step.t;
    steps_left_ = patience_ = std::min(patience_ * growth_, longest);
  }

 private:
  static constexpr int longest = 1 << 20;

  int growth_;
  double t_ = 0;
  int steps_left_ = 0, patience_ = 1;
};

}  // namespace paraflux
