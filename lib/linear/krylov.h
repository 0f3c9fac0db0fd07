// Belos's GMRES, on a system that is preconditioned from the left.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "lib/parallel/comm.h"

namespace paraflux {

/// With a multigrid cycle B on the left, GMRES minimises very nearly the error itself, whatever
/// the units and the coefficients, and single precision does not limit it.
class Krylov {
 public:
  struct Result {
    int iterations = 0;
    double error = 0;        // estimated, relative to the solution
    double first_error = 1;  // the change that a second cycle would have made to the first
  };
  /// y = B A x
  using Operator = std::function<void(const float* x, float* y)>;

  /// For vectors with `size` values on this rank. Collective.
  Krylov(std::size_t size, const Comm& comm, Operator apply);
  ~Krylov();

  /// Turns x from B b, whose norm is given, into the solution. Collective.
  Result solve(double norm, double relative_error, float* x);

 private:
  struct Solver;
  std::unique_ptr<Solver> solver_;
};

}  // namespace paraflux
