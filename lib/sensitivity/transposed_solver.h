// Solves with the transposed Jacobian of a step.
#pragma once

#include <optional>

#include "lib/assembled/solver.h"
#include "lib/assembly/discretisation.h"
#include "lib/linear/linear.h"

namespace paraflux {

/// The matrices of diffusion are nearly symmetric. So for one unknown without constraints, the
/// fused cycle with the transposed tableau preconditions the transposed Jacobian. Where that
/// converges slowly, as under convection, the assembled solver takes over. All calls are
/// collective.
class TransposedSolver {
 public:
  /// The arguments but the settings must outlive it.
  TransposedSolver(Discretisation& discretisation, const SolverSettings& settings,
                   Statistics& statistics);

  /// After the discretisation has linearised that step into `jacobian`, which must last.
  void update(const Step& step, const double* stages, const ExactJacobian& jacobian);
  /// From the owned rows of b to the owned rows and ghosts of x. Both are stage vectors over all
  /// rows, and x comes zeroed. False if it does not converge.
  bool solve(const double* b, double* x);

  /// It holds the same Jacobian.
  AssembledSolver& assembled() { return assembled_; }

 private:
  bool solve_by_cycles(const double* b, double* x);

  Discretisation& discretisation_;
  const RowMap& rows_;
  AssembledSolver assembled_;
  std::optional<LinearSolver> fused_;
  Tableau tableau_;
  Step step_;  // with that transposed tableau
  const double* stages_ = nullptr;
  Array<double> residual_, correction_;
};

}  // namespace paraflux
