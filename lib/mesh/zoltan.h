// Shares points among the ranks with Zoltan2.
#pragma once

#include <vector>

namespace paraflux {

/// The part of each point of [point][dimension]. It does not communicate.
std::vector<int> partition_points(const std::vector<double>& points, int dimension, int parts);

}  // namespace paraflux
