// Solves with the exact Jacobian of the stage system, or its transpose, whatever its kind.
#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "lib/assembled/iteration.h"
#include "lib/assembled/parameters.h"
#include "lib/problem/settings.h"
#include "lib/support/statistics.h"

namespace paraflux {

/// Belos's GMRES, with a preconditioner that is chosen by size and kind, kept for as long as that
/// pays, and replaced by a stronger one where it fails. Vectors are [row][stage] over the free
/// rows. The owned rows of b are read; the owned rows and the ghosts of x are written. All methods
/// that are not const are collective.
class AssembledSolver {
 public:
  using Result = LinearResult;

  /// Reads `settings.parameters`, and refuses what Trilinos rejects in it. Without that file it
  /// costs nothing.
  AssembledSolver(RowLayout layout, const SolverSettings& settings, Statistics& statistics);
  ~AssembledSolver();

  /// Call it after any change of the Jacobian, which must outlive the solves.
  void update(const ExactJacobian& jacobian);
  /// From here on it works as a new one does, to the bit.
  void forget();

  /// J x = b, or its transpose, to a relative tolerance.
  Result solve(const double* b, double tolerance, double* x, Side side = Side::plain);
  /// One application of the preconditioner: enough to filter an error estimate.
  void approximate(const double* b, double* x);

  /// The name of the preconditioner in use.
  std::string_view method() const;
  const StageOperator& matrix() const;
  const TrilinosParameters& parameters() const;

 private:
  class Implementation;
  std::unique_ptr<Implementation> self_;
};

}  // namespace paraflux
