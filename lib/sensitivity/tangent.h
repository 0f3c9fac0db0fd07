// The derivative of the state by one parameter, and the variation of the model along it.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "lib/support/array.h"

namespace paraflux {

/// An event or a switch that the parameter moves takes the later steps with it. So `values` is the
/// derivative at a time that moves by `shift`: du/dp + shift * du/dt. That stays smooth where du/dt
/// is singular, as after a jump in Dirichlet data.
struct Tangent {
  std::vector<double> values;      // [row]
  std::vector<double> parameters;  // of all the model's, which events may set from one another
  double shift = 0;

  double unit = 0;              // the parameter's magnitude, which may be 0
  double increment = 0;         // of the parameter, in a difference quotient
  bool has_effect = false;      // on the solution, so far
  std::vector<double> largest;  // [unknown]: the norm of the values, so far

  /// A power of two near the parameter, or 1.
  double scale() const { return unit > 0 ? std::ldexp(1.0, std::ilogb(unit)) : 1; }
  void reset_increment() { increment = 0x1p-22 * scale(); }
  /// The parameter moves a time, so it must not be varied blindly any more.
  void note_motion() {
    if (!std::exchange(has_effect, true)) reset_increment();
  }

  // Of the last step, for the next one's first guess.
  std::vector<double> start;
  Array<double> stages;
  double guess_error = 0;  // in tolerances
  /// [unknown], or empty: the corrections at which solves stalled, as a root sum of squares.
  std::vector<double> noise = {};
};

/// Moves the parameters for its lifetime.
class Variation {
 public:
  Variation(std::vector<double>& parameters, const std::vector<double>& direction, double amount)
      : parameters_(parameters), saved_(parameters) {
    for (std::size_t i = 0; i < direction.size(); ++i) parameters[i] += amount * direction[i];
  }
  Variation(const Variation&) = delete;
  Variation& operator=(const Variation&) = delete;
  ~Variation() { std::copy(saved_.begin(), saved_.end(), parameters_.begin()); }

 private:
  std::vector<double>& parameters_;
  std::vector<double> saved_;
};

}  // namespace paraflux
