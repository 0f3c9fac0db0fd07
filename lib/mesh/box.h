// A grid in a box, each of its cells cut into d! simplices around the main diagonal.
#pragma once

#include <cstdint>
#include <vector>

#include "lib/mesh/mesh.h"

namespace paraflux {

/// One entry for each axis.
struct Box {
  std::vector<std::int64_t> cells;
  std::vector<double> lower, upper;
  /// [axis]: rising, ends included, with as many cells in each interval. Either level may be empty.
  std::vector<std::vector<double>> planes{};
  std::vector<int> periodic_axes{};

  /// The planes of an axis, or else its two ends.
  std::vector<double> planes_of(int axis) const;
};

/// One rank's block, made without the rest. Vertices count along x first, then y, and so on.
/// The facet groups are the lower and the upper side of each axis in turn.
Mesh make_box(const Box& box, int rank, int ranks);

}  // namespace paraflux
