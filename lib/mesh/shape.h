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

/// The corners come first; then, as far as `nodes` reaches, a node on each edge, one on each
/// quadrilateral side, and one in the centre.
struct ElementType {
  int gmsh_number;
  int nodes;
  const Shape* shape;

  bool is_second_order() const { return nodes > shape->corners; }
};

/// Null unless the type is of first or second order.
const ElementType* gmsh_type(std::int64_t number);
const ElementType* type_with_nodes(int dimension, int nodes);

/// The numbers of nodes that an element of some dimension may have, ascending.
std::vector<int> node_counts(int dimension);

}  // namespace paraflux
