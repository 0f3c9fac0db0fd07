// An interval, a disk or a ball around the origin, with its boundary cells curved.
#pragma once

#include "lib/mesh/mesh.h"

namespace paraflux {

/// The mesh has this many times cells^dimension simplices.
int ball_sectors(int dimension);

/// The whole mesh, with `cells` layers across the radius and the facet group "boundary".
Mesh make_ball(int dimension, int cells, double radius, int degree);

}  // namespace paraflux
