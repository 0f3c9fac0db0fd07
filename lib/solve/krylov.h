// Belos's GMRES on the stage system, preconditioned from the left by the multigrid cycle.
#pragma once

#include <memory>

#include "lib/solve/multigrid.h"

namespace paraflux {

/// With the preconditioner on the left, GMRES minimises very nearly the error itself, whatever the
/// units and the coefficients, and single precision does not limit it.
class Krylov {
 public:
  struct Result {
    int cycles = 0;
    double error = 0;  // estimated, relative to the solution
    bool converged = true;
  };

  Krylov(Multigrid& multigrid, const Comm& comm);
  ~Krylov();

  /// Collective. It stops when the error is below `relative` times the solution, or below
  /// `absolute`, in the Euclidean norm. Vectors are the multigrid's.
  Result solve(const float* b, double relative, double absolute, float* x);

 private:
  struct Solver;
  Multigrid& multigrid_;
  Comm comm_;
  std::unique_ptr<Solver> belos_;
  int lanes_ = 0;  // that it was made for
  double contraction_ = 0.3;  // of the error, by the last iteration
};

}  // namespace paraflux
