// Carries a solution to another mesh, and keeps its stored quantities.
#pragma once

#include <vector>

#include "lib/adapt/discrete.h"
#include "lib/adapt/transfer.h"

namespace paraflux {

/// Interpolates, and imposes the Dirichlet data and the bounds. What that changes of each stored
/// total is given back to the nodes around the cells that changed, in proportion to what those
/// cells lost. Vectors are [node][unknown], and `rows` are those of `to`. Collective.
std::vector<double> carry_solution(const Discrete& from, const Discrete& to, const RowMap& rows,
                                   const MeshTransfer& transfer, double t,
                                   const std::vector<double>& u);

}  // namespace paraflux
