// Pairs the nodes, and then the facets, on the periodic sides of a file's or a host's mesh.
#pragma once

#include <vector>

#include "lib/mesh/elements.h"
#include "lib/mesh/facets.h"

namespace paraflux {

/// Links the nodes of greatest to those of least coordinate, along each of the axes.
Periodicity opposite_sides(const Elements& elements, const std::vector<int>& axes);

/// The pairs of facets that the links join. `vertices` has the vertex of each node, or -1. Refuses
/// sides that do not match.
std::vector<std::array<Simplex, 2>> joined_facets(const Periodicity& periodic,
                                                  const std::vector<int>& vertices,
                                                  const Draft& draft, const FacetTable& facets);

}  // namespace paraflux
