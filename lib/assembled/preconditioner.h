// The approximate inverses of the stage Jacobian among which the assembled solver chooses.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "lib/assembled/stage_operator.h"
#include "lib/packages/packages.h"

namespace paraflux {

/// It serves one pattern, and the operator must outlive it. All methods that are not const are
/// collective.
class Preconditioner {
 public:
  virtual ~Preconditioner() = default;

  virtual std::string_view name() const = 0;
  /// False, on all ranks, if it is out of reach: too dear, not installed, or broken down.
  virtual bool build(const StageOperator& matrix) = 0;
  /// For the owned rows. It gives NaN if it breaks down.
  virtual void apply(const double* b, double* x, Side side) = 0;
  /// Of build(), in calls of apply().
  virtual double cost() const = 0;
};

/// LU factors of K + lambda M, with the means over the stages, for each eigenvalue lambda of W. It
/// is exact if the stages share their matrices.
std::unique_ptr<Preconditioner> decoupled_lu();

/// LU factors of the whole Jacobian.
std::unique_ptr<Preconditioner> coupled_lu();

/// That package's work on the whole Jacobian as a Tpetra matrix. `xml` is empty, or a list for it.
std::unique_ptr<Preconditioner> trilinos_preconditioner(Package package, std::string xml);

}  // namespace paraflux
