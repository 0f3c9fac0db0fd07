// A whole mesh and its nodes on one rank, as the writers need them.
#pragma once

#include <cstdint>
#include <vector>

namespace paraflux {

/// Nodes are in public order; a solution is one value for each.
struct Grid {
  int dimension = 0, degree = 0;
  std::vector<double> coordinates;  // [node][dimension]
  std::vector<std::int64_t> cells;  // [cell][lattice(dimension, degree)], of either orientation
  std::vector<int> cell_regions;
};

}  // namespace paraflux
