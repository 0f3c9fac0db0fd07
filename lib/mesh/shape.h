// The kinds of element that a mesh may hold, with their nodes in Gmsh's order.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace paraflux {

struct Shape {
  int dimension;
  int corners;
  std::vector<std::array<int, 2>> edges;  // in the order of their second-order nodes
  /// The corners of each side, all turning the same way, with the quadrilaterals first and in the
  /// order of their second-order nodes. Empty for a simplex, which is never split.
  std::vector<std::vector<int>> sides;

  bool is_simplex() const { return corners == dimension + 1; }
};

/// The corners come first, and then the nodes inside each edge in turn. A complete element goes on
/// with those inside its sides, and those inside itself.
struct ElementType {
  int gmsh_number;
  int nodes;
  const Shape* shape;
  int order;
  bool is_complete;
};

/// Null if Gmsh has no Lagrange element of that number.
const ElementType* gmsh_type(std::int64_t number);
/// Of first or second order, or null.
const ElementType* type_with_nodes(int dimension, int nodes);

/// The numbers of nodes that such an element may have, ascending.
std::vector<int> node_counts(int dimension);

}  // namespace paraflux
