// Scales the rows and columns of a matrix, so that no choice of units steers the pivots.
#pragma once

#include <vector>

#include "lib/assembled/layout.h"
#include "lib/packages/sparse.h"

namespace paraflux {

struct Equilibration {
  std::vector<double> rows, columns;  // the factors
};

/// Ruiz's iteration towards magnitudes that sum to 1 in each row and column. The matrix has `width`
/// rows for each row of the layout; a default layout stands for a matrix that is all on this rank.
/// Collective.
Equilibration equilibrate(const SparseMatrix& matrix, const RowLayout& layout = {}, int width = 1);

}  // namespace paraflux
