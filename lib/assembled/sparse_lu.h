// A multifrontal LU factorisation of a real or a complex matrix, on one rank.
#pragma once

#include <variant>

#include "lib/assembled/equilibration.h"
#include "lib/assembled/fronts.h"
#include "lib/support/array.h"

namespace paraflux {

enum class Precision { single, full };

/// Pivots stay within their front, and one that vanishes is raised to the level of round-off. So it
/// never fails, but it is a preconditioner: its answer must be checked.
class SparseLu {
 public:
  /// `imaginary` holds the imaginary parts of the values, or is empty. The plan must outlive the
  /// solves. The memory of earlier factors is used again.
  void factor(const Fronts& plan, const SparseMatrix& matrix, const std::vector<double>& imaginary,
              const Equilibration& scales, Precision precision);

  /// In place. A complex x is [row][real, imaginary]. The transpose is not conjugated.
  void solve(double* x, Side side);

 private:
  template <typename Real>
  struct Factors {
    const FrontKernels<Real>* kernels;
    Array<Real> values, x, work;
  };
  template <typename Real>
  void factor_as(const FrontKernels<Real>& kernels, const SparseMatrix& matrix,
                 const std::vector<double>& imaginary);
  template <typename Real>
  void solve_with(Factors<Real>& factors, double* x, Side side) const;

  const Fronts* plan_ = nullptr;
  int parts_ = 1;  // of a value
  Equilibration scales_;
  std::variant<Factors<float>, Factors<double>> factors_;
};

}  // namespace paraflux
