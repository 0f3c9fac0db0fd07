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

  std::vector<ElementType> types = {
      {15, 1, &point},
      {1, 2, &line},          {8, 3, &line},
      {2, 3, &triangle},      {9, 6, &triangle},
      {3, 4, &quadrilateral}, {16, 8, &quadrilateral}, {10, 9, &quadrilateral},
      {4, 4, &tetrahedron},   {11, 10, &tetrahedron},
      {5, 8, &hexahedron},    {17, 20, &hexahedron},   {12, 27, &hexahedron},
      {6, 6, &prism},         {18, 15, &prism},        {13, 18, &prism},
      {7, 5, &pyramid},       {19, 13, &pyramid},      {14, 14, &pyramid}};
  // clang-format on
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
    if (type.shape->dimension == dimension && type.nodes == nodes) return &type;
  }
  return nullptr;
}

std::vector<int> node_counts(int dimension) {
  std::vector<int> counts;
  for (const ElementType& type : types()) {
    if (type.shape->dimension == dimension) counts.push_back(type.nodes);
  }
  std::sort(counts.begin(), counts.end());
  return counts;
}

}  // namespace paraflux
