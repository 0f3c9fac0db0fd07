// Copies a mesh in another order, or the part of it that one rank holds.
#pragma once

#include <vector>

#include "lib/mesh/mesh.h"

namespace paraflux {

/// Only what describes the whole mesh: no vertices, cells or groups.
Mesh without_cells(const Mesh& mesh);

/// The listed vertices and cells, in that order, with their facets, joins and groups. Every vertex
/// of a listed cell must be listed.
Mesh select(const Mesh& mesh, const std::vector<int>& vertices, const std::vector<int>& cells);

/// The cells around the vertices that `mesh.vertex_owners` gives to a rank, in unchanged order.
Mesh extract_part(const Mesh& mesh, int rank);

}  // namespace paraflux
