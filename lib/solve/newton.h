// Newton's method on NOX, stopped on the estimated error as Hairer and Wanner do.
#pragma once

#include <memory>

#include "lib/parallel/comm.h"
#include "lib/solve/newton_policy.h"
#include "lib/support/array.h"

namespace paraflux {

/// F(x) = 0. All methods are collective.
class NonlinearProblem {
 public:
  virtual ~NonlinearProblem() = default;

  /// `direction` may be null.
  virtual NewtonResidual residual(const double* x, const double* direction, double* f) = 0;
  /// Follows residual() at the same x.
  virtual void linearise(const double* x, JacobianQuality quality) = 0;
  /// Solves J dx = -f until the error is below `relative` times dx, or below `absolute`.
  virtual NewtonCorrection correct(const double* x, const double* f, double relative,
                                   double absolute, double* dx) = 0;
};

/// NOX's line search solver, with the direction, the step length and the status from a policy. The
/// arguments must outlive it.
class Newton {
 public:
  Newton(NonlinearProblem& problem, NewtonPolicy& policy, const Comm& comm);
  ~Newton();

  /// `x` begins with this rank's own values. On failure it is the last iterate. Collective.
  Convergence solve(const NewtonGoal& goal, std::size_t owned, Array<double>& x);

 private:
  struct Nox;
  std::unique_ptr<Nox> nox_;
};

}  // namespace paraflux
