// Turns the slices of a Gmsh file that the ranks have read into the elements around their vertices.
#pragma once

#include <vector>

#include "lib/mesh/node_directory.h"

namespace paraflux {

/// The elements that touch a cell which has one of this rank's vertices. With that second layer,
/// all facets of the first can be told from those of the boundary.
struct Neighbourhood {
  GmshRecords records;  // an element's number is its place among those of its dimension in the file
  std::vector<NodeDirectory::Entry> nodes;  // those of the records
  int dimension = 0;
  std::int64_t global_vertices = 0, global_cells = 0;
  std::size_t cells = 0;  // among the records
};

/// Collective. Refuses all but simplices of one type and of order 1 or 2.
Neighbourhood gather_neighbourhood(GmshRecords slice, NodeDirectory::Balance balance,
                                   const Comm& comm);

}  // namespace paraflux
