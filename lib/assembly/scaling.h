// Keeps the entries of a matrix within the range of a float.
#pragma once

#include <cmath>
#include <vector>

#include "lib/assembly/kernels.h"
#include "lib/fem/rows.h"
#include "lib/linear/stage_matrix.h"

namespace paraflux {

/// A matrix is scaled anew once its entries are this far from 1, which leaves a float room for the
/// products of a solve.
constexpr double float_range = 1e8;
/// Rows and columns of a system keep their scales within these factors, since a change renews the
/// coarse levels.
constexpr double row_range = 32, column_range = 8;

/// Returns whether it changed the scale, to a power of two that brings the size near 1.
inline bool rescale(double size, double range, double& scale) {
  if (!std::isnormal(size) || (size * scale <= range && size * scale >= 1 / range)) return false;
  scale = std::ldexp(1.0, -std::ilogb(size));
  return true;
}

/// For a system. Where an unknown's size is zero or missing, its largest value serves. Collective.
void scale_columns(const RowMap& rows, const StageState& state, const std::vector<double>& sizes,
                   StageMatrix& matrix);

}  // namespace paraflux
