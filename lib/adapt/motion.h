// How fast the features of a solution move.
#pragma once

#include <vector>

#include "lib/adapt/coarsest.h"
#include "lib/fem/space.h"

namespace paraflux {

/// [cell]: the velocity of the level sets of one unknown, but no faster than its gradient moves,
/// which stands still at a corner that merely rises or falls. Vectors are [node][unknown].
std::vector<Position> feature_velocities(const Space& space, const std::vector<double>& u,
                                         const std::vector<double>& rate, int unknowns,
                                         int unknown);

}  // namespace paraflux
