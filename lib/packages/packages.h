// Amesos2, Ifpack2, MueLu and Belos on Tpetra's objects, without their headers or their libraries.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "lib/packages/sparse.h"
#include "lib/parallel/exchange.h"

namespace paraflux {

enum class Package { amesos2, ifpack2, muelu };

/// Hold a TrilinosLock while you make, use or destroy any of these. All calls are collective, act
/// on the owned rows, and throw what Trilinos throws.
class Inverse {
 public:
  virtual ~Inverse() = default;
  virtual void apply(const double* b, double* x) = 0;
};

class KrylovMethod {
 public:
  using Operator = std::function<void(const double* x, double* y)>;
  struct Outcome {
    bool converged = false;
    int iterations = 0;
  };

  virtual ~KrylovMethod() = default;
  /// From x = 0, preconditioned on the right. The user's list overrides the two limits.
  virtual Outcome solve(const Operator& matrix, const Operator& preconditioner, const double* b,
                        double tolerance, int most_iterations, double* x) = 0;
};

/// `width` rows for each entry of a halo.
struct Distribution {
  const Comm& comm;
  const Halo& halo;
  int width = 1;
};

/// Why some rank cannot load the package, or an empty text. Collective.
std::string fault_of(Package package, const Comm& comm);

/// An exact or approximate inverse of a matrix or of its transpose. `xml` is the user's list for
/// the package, or is empty.
std::unique_ptr<Inverse> make_inverse(Package package, const std::string& xml,
                                      const SparseMatrix& matrix, const Distribution& rows,
                                      Side side);

/// GMRES, or what the user's list for Belos says.
std::unique_ptr<KrylovMethod> make_krylov_method(const std::string& xml, const Distribution& rows);

}  // namespace paraflux
