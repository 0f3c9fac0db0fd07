#include "lib/mesh/shape.h"

#include <algorithm>

namespace paraflux {
namespace {

struct Catalogue {
  // clang-format off
  Shape point{0, 1, {}, {}};
  Shape line{1, 2, {{0, 1}}, {}};
  Shape triangle{2, 3, {{0, 1}, {1, 2}, {2, 0}}, {}};
  Shape quadrilateral{2, 4, {{0, 1}, {1, 2}, {2, 3}, {3, 0}}, {{0, 1}, {1, 2}, {2, 3}, {3, 0}}};
  Shape tetrahedron{3, 4, {{0, 1}, {1, 2}, {2, 0}, {3, 0}, {3, 2}, {3, 1}}, {}};
  Shape hexahedron{3, 8,
      {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3}, {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6},
       {6, 7}},
      {{0, 3, 2, 1}, {0, 1, 5, 4}, {0, 4, 7, 3}, {1, 2, 6, 5}, {2, 3, 7, 6}, {4, 5, 6, 7}}};
  Shape prism{3, 6,
      {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 4}, {2, 5}, {3, 4}, {3, 5}, {4, 5}},
      {{0, 1, 4, 3}, {0, 3, 5, 2}, {1, 2, 5, 4}, {0, 2, 1}, {3, 4, 5}}};
  Shape pyramid{3, 5,
      {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 4}, {2, 3}, {2, 4}, {3, 4}},
      {{0, 3, 2, 1}, {0, 1, 4}, {3, 0, 4}, {1, 2, 4}, {2, 3, 4}}};
  // clang-format on

  std::vector<ElementType> types = {{15, 1, &point, 1, true}};

  Catalogue() {
    add(line, {1, 8, 26, 27, 28, 62, 63, 64, 65, 66}, {});
    add(triangle, {2, 9, 21, 23, 25, 42, 43, 44, 45, 46}, {0, 0, 20, 22, 24, 52, 53, 54, 55, 56});
    add(quadrilateral, {3, 10, 36, 37, 38, 47, 48, 49, 50, 51},
        {0, 16, 39, 40, 41, 57, 58, 59, 60, 61});
    add(tetrahedron, {4, 11, 29, 30, 31, 71, 72, 73, 74, 75},
        {0, 0, 137, 32, 33, 79, 80, 81, 82, 83});
    add(hexahedron, {5, 12, 92, 93, 94, 95, 96, 97, 98}, {0, 17, 99, 100, 101, 102, 103, 104, 105});
    add(prism, {6, 13, 90, 91, 106, 107, 108, 109, 110},
        {0, 18, 111, 112, 113, 114, 115, 116, 117});
    add(pyramid, {7, 14, 118, 119, 120, 121, 122, 123, 124},
        {0, 19, 125, 126, 127, 128, 129, 130, 131});
  }

  /// Gmsh's numbers by order from 1: of the complete elements, and of those with nodes on their
  /// edges alone, where that makes a difference.
  void add(const Shape& shape, const std::vector<int>& complete,
           const std::vector<int>& edges_only) {
    for (int order = 1; order <= static_cast<int>(complete.size()); ++order) {
      types.push_back({complete[order - 1], complete_nodes(shape, order), &shape, order, true});
      if (edges_only.empty() || edges_only[order - 1] == 0) continue;
      const int nodes = shape.corners + static_cast<int>(shape.edges.size()) * (order - 1);
      types.push_back({edges_only[order - 1], nodes, &shape, order, false});
    }
  }

  int complete_nodes(const Shape& shape, int order) const {
    const int row = order + 1, in_triangle = row * (row + 1) / 2;
    if (&shape == &triangle) return in_triangle;
    if (&shape == &tetrahedron) return in_triangle * (row + 2) / 3;
    if (&shape == &prism) return in_triangle * row;
    if (&shape == &pyramid) return in_triangle * (2 * row + 1) / 3;
    return shape.dimension == 1 ? row : shape.dimension == 2 ? row * row : row * row * row;
  }
};

const std::vector<ElementType>& types() {
  static const Catalogue catalogue;
  return catalogue.types;
}

}  // namespace

const ElementType* gmsh_type(std::int64_t number) {
  for (const ElementType& type : types()) {
    if (type.gmsh_number == number) return &type;
  }
  return nullptr;
}

const ElementType* type_with_nodes(int dimension, int nodes) {
  for (const ElementType& type : types()) {
    if (type.shape->dimension == dimension && type.nodes == nodes && type.order <= 2) return &type;
  }
  return nullptr;
}

std::vector<int> node_counts(int dimension) {
  std::vector<int> counts;
  for (const ElementType& type : types()) {
    if (type.shape->dimension == dimension && type.order <= 2) counts.push_back(type.nodes);
  }
  std::sort(counts.begin(), counts.end());
  return counts;
}

}  // namespace paraflux
