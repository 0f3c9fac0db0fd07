// The sectors of a hexagon or an icosahedron are cut into layers of simplices, and each layer of
// vertices is moved onto a sphere.
#include "lib/mesh/ball.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lib/mesh/box.h"
#include "lib/mesh/draft.h"
#include "lib/mesh/lattice.h"
#include "lib/mesh/vector.h"

namespace paraflux {
namespace {

using Triple = std::array<int, 3>;

/// The hexagon or the icosahedron.
struct Polytope {
  int dimension = 0;
  double angle = 0;                             // between neighbouring corners
  std::vector<Vector3> corners;                 // of length 1
  std::array<std::array<int, 12>, 12> edges{};  // [lower corner][higher corner]: the number
  int edge_count = 0;
  std::vector<Triple> sectors;  // their corners, ascending
};

std::vector<Vector3> polytope_corners(int dimension) {
  if (dimension == 2) {
    const double y = std::sqrt(0.75);
    return {{1, 0, 0}, {0.5, y, 0}, {-0.5, y, 0}, {-1, 0, 0}, {-0.5, -y, 0}, {0.5, -y, 0}};
  }
  const double golden = (1 + std::sqrt(5.0)) / 2, scale = 1 / std::hypot(1.0, golden);
  std::vector<Vector3> corners;
  for (const double a : {-scale, scale}) {
    for (const double b : {-golden * scale, golden * scale}) {
      corners.insert(corners.end(), {{0, a, b}, {a, b, 0}, {b, 0, a}});
    }
  }
  return corners;
}

Polytope make_polytope(int dimension) {
  Polytope shape;
  shape.dimension = dimension;
  shape.angle = dimension == 2 ? std::acos(0.5) : std::atan(2.0);
  shape.corners = polytope_corners(dimension);
  const auto count = static_cast<int>(shape.corners.size());
  const auto joined = [&](int a, int b) {  // edges are 1 or 1.05 long, and diagonals over 1.7
    return squared_length(shape.corners[a] - shape.corners[b]) < 2;
  };
  for (int a = 0; a < count; ++a) {
    for (int b = a + 1; b < count; ++b) {
      if (!joined(a, b)) continue;
      shape.edges[a][b] = shape.edge_count++;
      if (dimension == 2) shape.sectors.push_back({a, b, 0});
      for (int c = b + 1; c < count; ++c) {
        if (joined(a, c) && joined(b, c)) shape.sectors.push_back({a, b, c});
      }
    }
  }
  return shape;
}

/// The number of vertices inside a layer, the centre included.
int vertices_below(int dimension, int layer) {
  const std::int64_t n = layer - 1;
  return static_cast<int>(dimension == 2 ? 1 + 3 * n * (n + 1)
                                         : 1 + 2 * n + 5 * n * (n + 1) * (2 * n + 1) / 3);
}

/// The vertex that is `steps[i]` steps along corner i of a sector. A layer has those on corners
/// first, then those on edges, then those inside faces.
int vertex_number(const Polytope& shape, int sector, const Triple& steps) {
  const int layer = steps[0] + steps[1] + steps[2];
  if (layer == 0) return 0;
  Triple used{};
  int count = 0;
  for (int i = 0; i < 3; ++i) {
    if (steps[i] > 0) used[count++] = i;
  }
  const Triple& corners = shape.sectors[sector];
  int number = vertices_below(shape.dimension, layer);
  if (count == 1) return number + corners[used[0]];
  number += static_cast<int>(shape.corners.size());
  if (count == 2) {
    const int edge = shape.edges[corners[used[0]]][corners[used[1]]];
    return number + edge * (layer - 1) + steps[used[1]] - 1;
  }
  const int row = steps[1] + steps[2] - 2;
  return number + shape.edge_count * (layer - 1) + sector * ((layer - 1) * (layer - 2) / 2) +
         row * (row + 1) / 2 + steps[2] - 1;
}

/// The weights divide the arc between two corners evenly.
void place_vertex(const Polytope& shape, int sector, const Triple& steps, int layers, double* x) {
  const int layer = steps[0] + steps[1] + steps[2];
  Vector3 sum{};
  for (int i = 0; i < shape.dimension; ++i) {
    const double weight = std::sin(shape.angle * steps[i] / layer);
    sum += weight * shape.corners[shape.sectors[sector][i]];
  }
  const double length = std::sqrt(squared_length(sum));
  for (int a = 0; a < shape.dimension; ++a) x[a] = sum[a] / length * layer / layers;
}

/// A sector is the part layers >= i >= j >= k >= 0 of a grid, and is cut as a box is.
Triple steps_of(const Triple& point) {
  return {point[0] - point[1], point[1] - point[2], point[2]};
}

/// The simplices of the grid cell at `corner` that lie in the sector.
void add_cells(const Polytope& shape, int sector, const Triple& corner, Draft& draft) {
  const int d = shape.dimension;
  Triple order = {0, 1, 2};
  do {
    Triple point = corner;
    Simplex cell = {vertex_number(shape, sector, steps_of(point))};
    int found = 1;
    for (; found <= d; ++found) {
      ++point[order[found - 1]];
      if (point[0] < point[1] || point[1] < point[2]) break;
      cell[found] = vertex_number(shape, sector, steps_of(point));
    }
    if (found > d) draft.cells.push_back(sorted(cell, d));
  } while (std::next_permutation(order.begin(), order.begin() + d));
}

Draft unit_ball(const Polytope& shape, int layers) {
  const int d = shape.dimension;
  Draft draft;
  draft.dimension = d;
  draft.coordinates.resize(static_cast<std::size_t>(vertices_below(d, layers + 1)) * d);
  for (int i = 0; i <= layers; ++i) {
    for (int sector = 0; sector < static_cast<int>(shape.sectors.size()); ++sector) {
      for (int j = 0; j <= i; ++j) {
        for (int k = 0; k <= (d == 3 ? j : 0); ++k) {
          const Triple steps = steps_of({i, j, k});
          const std::size_t vertex = vertex_number(shape, sector, steps);
          if (i > 0) place_vertex(shape, sector, steps, layers, &draft.coordinates[vertex * d]);
          if (i < layers) add_cells(shape, sector, {i, j, k}, draft);
        }
      }
    }
  }
  return draft;
}

/// Appends the image of a lattice point under x / sqrt(1 - q). Here x is the straight map, and
/// q = sum of l_i l_j |v_i - v_j|^2 over the cell's vertices on the sphere, those from `first` on.
/// Between those vertices |x|^2 = 1 - q, so they map to the sphere. On a face the map depends on
/// the face alone, so cells conform. As q is quadratic and O(h^2), the m-th derivatives are O(h^m),
/// which is what isoparametric elements need for their full order.
void add_curved_node(const Simplex& cell, int first, const LatticePoint& point, Draft& draft) {
  const int d = draft.dimension;
  const double degree = draft.geometry_degree;
  const auto vertex = [&](int i) { return Vector3::from(draft.vertex(cell[i]), d); };
  Vector3 x{};
  double q = 0;
  for (int i = 0; i <= d; ++i) {
    x += point[i] / degree * vertex(i);
    for (int j = first; j < i; ++j) {
      q += point[i] * point[j] / (degree * degree) * squared_length(vertex(i) - vertex(j));
    }
  }
  for (int a = 0; a < d; ++a) draft.curved_nodes.push_back(x[a] / std::sqrt(1 - q));
}

void curve_boundary(int first_on_sphere, int degree, Draft& draft) {
  const int d = draft.dimension;
  const std::vector<LatticePoint> points = lattice(d, degree);
  draft.geometry_degree = degree;
  int count = 0;
  for (const Simplex& cell : draft.cells) {
    int first = 0;
    while (first <= d && cell[first] < first_on_sphere) ++first;
    draft.curved.push_back(first < d ? count++ : -1);
    if (first >= d) continue;
    for (const LatticePoint& point : points) add_curved_node(cell, first, point, draft);
  }
}

}  // namespace

int ball_sectors(int dimension) { return dimension == 1 ? 2 : dimension == 2 ? 6 : 20; }

Mesh make_ball(int dimension, int cells, double radius, int degree) {
  Mesh mesh;
  if (dimension == 1) {
    mesh = make_box({{2 * std::int64_t{cells}}, {-radius}, {radius}}, 0, 1);
  } else {
    Draft draft = unit_ball(make_polytope(dimension), cells);
    if (degree > 1) curve_boundary(vertices_below(dimension, cells), degree, draft);
    for (double& x : draft.coordinates) x *= radius;
    for (double& x : draft.curved_nodes) x *= radius;
    mesh = finish(std::move(draft));
    mesh.lower.assign(dimension, -radius);
    mesh.upper.assign(dimension, radius);
  }
  Group boundary{{"boundary"}, std::vector<int>(mesh.facets.size())};
  std::iota(boundary.members.begin(), boundary.members.end(), 0);
  mesh.facet_groups.push_back(std::move(boundary));
  return mesh;
}

}  // namespace paraflux
