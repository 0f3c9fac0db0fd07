// Finds parts of a mesh that touch or overlap without sharing nodes.
#pragma once

#include "lib/mesh/facets.h"
#include "lib/mesh/vector.h"
#include "lib/parallel/comm.h"

namespace paraflux {

struct Contact {
  int facets = 0;   // of the boundary, that have a cell right behind them
  Vector3 place{};  // the centre of one
};

/// Cells count as straight. Joined periodic sides are no boundary.
Contact find_contact(const Draft& draft, const FacetTable& facets);

/// Collective. Whether there is any, in a mesh that is shared among the ranks.
bool has_contact(const Mesh& mesh, const Comm& comm);

}  // namespace paraflux
