// The order of the Lagrange nodes of a simplex, shared by meshes, elements and output.
#pragma once

#include <array>
#include <vector>

#include "lib/support/limits.h"

namespace paraflux {

/// A node's barycentric coordinates times the degree. Entries past the dimension are 0.
using LatticePoint = std::array<int, max_dimension + 1>;

/// The vertices first, in order; then the other nodes in descending lexicographic order.
/// Vertex 0 of the reference simplex is the origin, and vertex i the i-th unit vector.
std::vector<LatticePoint> lattice(int dimension, int degree);

}  // namespace paraflux
