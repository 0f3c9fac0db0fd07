// Where the coarse levels come from: degree 1 below degree k, and MueLu's aggregates below that.
#pragma once

#include <cstdint>

#include "lib/fem/rows.h"
#include "lib/linear/stage_matrix.h"

namespace paraflux {

/// The rows of the owned fine nodes. Coarse nodes are numbered through the ranks in order.
struct Prolongation {
  int coarse_owned = 0;
  Array<int> starts{0};
  Array<std::int64_t> columns;
  Array<float> weights;

  /// Drops the weights below a fraction of their row's largest, and keeps the rows' sums.
  void thin(float fraction);
};

/// Collective. Interpolates from the free vertices.
Prolongation linear_prolongation(const RowMap& rows);

/// Collective. MueLu's smoothed aggregation for the last stage's K. It has no coarse nodes if the
/// matrix cannot be coarsened.
Prolongation aggregate(const StageMatrix& matrix, const Halo& halo, const Comm& comm);

}  // namespace paraflux
