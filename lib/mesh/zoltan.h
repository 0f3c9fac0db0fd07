// Shares points among the ranks with Zoltan2.
#pragma once

#include <vector>

#include "lib/parallel/comm.h"

namespace paraflux {

/// Every rank passes the same points, [point][dimension], and gets the owner of each.
std::vector<int> partition_points(const std::vector<double>& points, int dimension,
                                  const Comm& comm);

}  // namespace paraflux
