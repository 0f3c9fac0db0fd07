// Newton's method with NOX's own directions, line searches and status tests.
#pragma once

#include "lib/assembled/solver.h"

namespace paraflux {

/// F(x) = 0, for stage vectors over all local rows, whose ghosts are current. Both are collective.
struct NoxEquations {
  std::function<void(const double* x, double* f)> residual;
  /// Assembles the Jacobian at x, and passes it to AssembledSolver::update().
  std::function<void(const double* x)> linearise;
};

struct NoxGoal {
  int stages = 1;
  /// For each free row, the reciprocal of the error that counts as 1.
  const double* weights = nullptr;
  double tolerance = 0;  // for the root mean square of the last weighted correction
  int most_iterations = 10;
};

struct NoxOutcome {
  bool converged = false;
  int iterations = 0;
};

/// Improves the free rows of x, and leaves the fixed ones. The list NOX of the solver's parameters
/// overrides the choices. Collective.
NoxOutcome solve_with_nox(const NoxEquations& equations, const NoxGoal& goal,
                          AssembledSolver& linear, Array<double>& x);

/// The same with that list, of which it throws what NOX throws.
NoxOutcome solve_with_nox(const NoxEquations& equations, const NoxGoal& goal,
                          AssembledSolver& linear, Array<double>& x, const std::string& xml);

}  // namespace paraflux
