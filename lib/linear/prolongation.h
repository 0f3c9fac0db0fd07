// Where the coarse levels come from: degree 1 below degree k, and aggregates below that.
#pragma once

#include <cstdint>

#include "lib/linear/sites.h"
#include "lib/linear/stage_matrix.h"

namespace paraflux {

/// The owned fine rows. Coarse rows are numbered through the ranks in order.
struct Prolongation {
  int coarse_owned = 0;
  Array<int> starts{0};
  Array<std::int64_t> columns;
  Array<float> weights;
  LevelSites::Labels coarse;

  void push(std::int64_t column, float weight) {
    columns.push_back(column);
    weights.push_back(weight);
  }
  void close_row() { starts.push_back(static_cast<int>(columns.size())); }
  /// Drops the weights below a fraction of their row's largest, and keeps the rows' sums.
  void thin(float fraction);
};

/// Interpolates each unknown from its free vertices. Collective.
Prolongation linear_prolongation(const RowMap& rows, const LevelSites& sites);

/// Smoothed aggregation of the sites, along the strong couplings of the last stage's K. It has no
/// coarse rows if the matrix cannot be coarsened. Collective.
Prolongation aggregate(const StageMatrix& matrix, const LevelSites& sites, const Halo& halo,
                       const Comm& comm);

}  // namespace paraflux
