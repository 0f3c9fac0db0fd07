// Newton's method on NOX, stopped on the estimated error as Hairer and Wanner do.
#pragma once

#include <memory>

#include "lib/time/system.h"

namespace paraflux {

/// F(x) = 0. All methods are collective. Sizes are in the norm in which 1 is the tolerance.
class NonlinearProblem {
 public:
  /// How good a Jacobian is asked for.
  enum class Jacobian {
    any,      // an old one will do, if the problem trusts it
    current,  // at this x, but it may be approximate
    exact,
  };
  struct Correction {
    double size = 0;    // NaN if the linear solve failed
    double error = 0;   // what the linear solve left
    double length = 1;  // the most of it that can be trusted
    double slope = 0;   // the product of the correction with F
  };

  struct Residual {
    double norm = 0;   // Euclidean; not finite if F is not
    double slope = 0;  // the product of F with a direction
    /// False if a conserved quantity is out of balance by more than the tolerance.
    bool balanced = true;
  };

  virtual ~NonlinearProblem() = default;

  /// `direction` may be null.
  virtual Residual residual(const double* x, const double* direction, double* f) = 0;
  /// Follows residual() at the same x.
  virtual void linearise(const double* x, Jacobian quality) = 0;
  /// Solves J dx = -f until the error is below `relative` times dx, or below `absolute`.
  virtual Correction correct(const double* f, double relative, double absolute, double* dx) = 0;
};

class Newton {
 public:
  struct Goal {
    double tolerance = 0;  // for the remaining error
    double round_off = 0;  // a correction of this size is noise
    Effort effort = Effort::brief;
    bool must_balance = false;    // the last iterate's residual is evaluated, to see that it is
    bool stalls_easily = false;   // with an old Jacobian
    bool may_trust_rate = false;  // one iteration may do, on the rate of earlier solves
    bool may_leave_rough_error = false;  // later steps will damp it
  };

  Newton(NonlinearProblem& problem, const Comm& comm);
  ~Newton();

  /// `x` begins with this rank's unknowns. On failure it is the last iterate. Collective.
  Convergence solve(const Goal& goal, std::size_t unknowns, Array<double>& x);
  /// What earlier solves have shown.
  struct Experience {
    double first_rate = 1, first_size = 1;  // the ratio of the first two corrections; the first
    int wariness = 0;  // the solves for which an old Jacobian stays out of favour
  };
  Experience& experience();

 private:
  struct Nox;
  std::unique_ptr<Nox> nox_;
};

}  // namespace paraflux
