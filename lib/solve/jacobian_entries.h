// Reads K and M in true units, whichever linear solver holds them.
#pragma once

#include <array>

#include "lib/linear/exact_jacobian.h"
#include "lib/linear/stage_matrix.h"
#include "lib/time/system.h"

namespace paraflux {

/// A view. Vectors have a value for each local row, with current ghosts.
class JacobianEntries {
 public:
  /// `exact` is read unless it is null.
  JacobianEntries(const RowRuns& runs, const Pattern& pattern, const StageMatrix& fused,
                  const ExactJacobian* exact)
      : runs_(runs), pattern_(pattern), fused_(fused), exact_(exact) {}

  struct Entry {
    double stiffness, mass;
  };
  Entry diagonal(int row, int stage) const {
    if (exact_ != nullptr || !fused_.row_scales.empty())
      return entry(row, pattern_.diagonals[row], stage);
    const double column = fused_.conductivity(row, stage);
    return {column * fused_.own_stiffness(row, stage) / fused_.stiffness_scale,
            column * fused_.own_mass(row, stage) / fused_.mass_scale};
  }
  /// The largest entry on the diagonal of M in this rank's rows, and the largest of -M, or those of
  /// the capacity. They are for a single unknown, and in any unit.
  std::array<double, 2> mass_range(int stages) const;
  /// An owned row of M e.
  double mass_product(int row, int stage, const double* e) const;
  /// The change in an owned row's value that would offset the terms of all other unknowns, where
  /// `shift` weighs M against K.
  double coupled_size(int row, const double* u, double shift) const;
  /// As in System, for an e that is zero in the fixed rows. Collective.
  System::Decay decay(const double* e, const ErrorNorm& norm) const;

 private:
  Entry entry(int row, std::size_t place, int stage) const;
  double lost_to_rounding(int row) const;
  std::array<double, 3> row_products(int row, const double* e) const;

  const RowRuns& runs_;
  const Pattern& pattern_;
  const StageMatrix& fused_;
  const ExactJacobian* exact_;
};

}  // namespace paraflux
