// Finds the Lagrange nodes that the cells of a mesh share, and where they lie.
#pragma once

#include <vector>

#include "lib/fem/element.h"
#include "lib/mesh/mesh.h"

namespace paraflux {

/// The vertices under their local numbers, then the other nodes as the cells bring them up.
struct Nodes {
  std::vector<int> of_cells;        // [cell][element.size()]
  std::vector<int> first_vertices;  // [node]: of the edge, face or cell that it lies inside
  std::vector<double> coordinates;  // [node][dimension]
};

Nodes find_nodes(const Mesh& mesh, const Element& element);

}  // namespace paraflux
