// What the nodes miss of the amount in initial data that they do not resolve.
#pragma once

#include <vector>

#include "lib/adapt/discrete.h"

namespace paraflux {

/// At a jump or a narrow spot, the interpolant of the next degree holds as wrong an amount as that
/// of the given one, and that error lasts. This integrates the data over such cells with many
/// points, and adds what `data` lacks as a function that is linear in each cell. `data` and `error`
/// are nodal vectors on the space of `problem`, which is the enriched one. Collective.
void add_missed_amounts(const Discrete& problem, double t, const std::vector<double>& data,
                        std::vector<double>& error);

}  // namespace paraflux
