// What the stepper asks of a nonlinear solve, and what it hears back.
#pragma once

namespace paraflux {

/// How hard Newton tries: an adaptive run does better to shorten the step.
enum class Effort { brief, persistent };

struct Demand {
  double tolerance = 0;  // for Newton's remaining error, in the norm in which 1 is time.rtol
  Effort effort = Effort::brief;
  bool is_extrapolated = false;  // the guess is, and may overshoot
};

struct Convergence {
  bool converged = false;
  int iterations = 0;
  bool struggled = false;  // a longer step would probably fail
  bool suspect = false;    // the root may not be the one that shorter steps lead to
  bool kinked = false;     // nodes passed kinks of a law
  /// The ratio of the first two corrections, where it tells how far the guess was off; else 0.
  double first_rate = 0;
};

}  // namespace paraflux
