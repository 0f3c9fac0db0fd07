// Partitions points that are spread over the ranks, by recursive coordinate bisection.
#pragma once

#include <vector>

#include "lib/mesh/vector.h"
#include "lib/parallel/comm.h"

namespace paraflux {

/// Collective. [point]: a rank, such that all get about the same weight. Each cut goes across the
/// longest side, which a slender domain needs and Zoltan2's parallel methods do not offer.
std::vector<int> bisect(const std::vector<Vector3>& points, const std::vector<double>& weights,
                        const Comm& comm);

}  // namespace paraflux
