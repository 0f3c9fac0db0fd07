#include "lib/mesh/split.h"

#include <cmath>
#include <limits>
#include <numeric>

namespace paraflux {
namespace {

constexpr std::array<int, 8> all_corners = {0, 1, 2, 3, 4, 5, 6, 7};

/// Zero if the bend is no more than a mesher's noise on the chord from a to b.
Vector3 significant(const Vector3& bend, const Vector3& a, const Vector3& b) {
  const double noise = 1e-16 * squared_length(b - a) + 1e-29 * squared_length(a + b);
  return squared_length(bend) <= noise ? Vector3{} : bend;
}

double shape_quality(const Piece& piece, double volume) {
  double squares = 0;
  for (int i = 0; i <= piece.dimension; ++i) {
    for (int j = 0; j < i; ++j) squares += squared_length(piece.x[i] - piece.x[j]);
  }
  return volume / (piece.dimension == 3 ? squares * std::sqrt(squares) : squares);
}

void assess(Splitter::Split& split) {
  double smallest = std::numeric_limits<double>::infinity(), largest = 0, quality = smallest;
  bool positive = false, negative = false, flat = split.pieces.empty();
  split.folded = false;
  for (const Piece& piece : split.pieces) {
    const Jacobian map = jacobian(piece);
    (map.sign > 0 ? positive : map.sign < 0 ? negative : flat) = true;
    split.folded = split.folded || map.folded || (positive && negative);
    smallest = std::min(smallest, map.mean);
    largest = std::max(largest, map.mean);
    quality = std::min(quality, shape_quality(piece, map.mean));
  }
  split.sign = flat || split.folded ? 0 : positive ? 1 : -1;
  split.quality = split.sign == 0 ? 0 : quality;
  split.evenness = split.sign == 0 ? 0 : smallest / largest;
}

}  // namespace

Splitter::Splitter(const std::vector<Vector3>& points, const std::vector<int>& vertices)
    : points_(points), vertex_of_node_(vertices) {
  // Along a direction that no grid follows, so that rounding does not decide between corners.
  heights_.reserve(points.size());
  for (const Vector3& x : points) heights_.push_back(0.7549 * x[0] + 0.5698 * x[1] + 0.4302 * x[2]);
}

void Splitter::load(const ElementType& type, const int* nodes) {
  type_ = &type;
  nodes_ = nodes;
  x_[centre] = {};
  for (int i = 0; i < type.shape->corners; ++i) {
    vertices_[i] = vertex_of_node_[nodes[i]];
    x_[i] = points_[nodes[i]];
    x_[centre] += 1.0 / type.shape->corners * x_[i];
  }
}

void Splitter::set_bend(int a, int b, const Vector3& bend) {
  bends_[a][b] = bends_[b][a] = significant(bend, x_[a], x_[b]);
}

/// From the mean of a quadrilateral's or a hexahedron's corners to its centre, which is `node` if
/// the element has that many, and else lies where the serendipity map puts it.
Vector3 Splitter::bend_inside(const std::vector<int>& corners, int node) const {
  const double weight = 1.0 / static_cast<double>(corners.size());
  Vector3 sum{};
  if (node < type_->nodes) {
    for (const int corner : corners) sum += weight * (points_[nodes_[node]] - x_[corner]);
    return sum;
  }
  const auto has = [&](int c) { return std::count(corners.begin(), corners.end(), c) > 0; };
  for (const auto& [a, b] : type_->shape->edges) {
    if (has(a) && has(b)) sum += 2 * weight * bends_[a][b];
  }
  return sum;
}

/// On a side of a solid. Unless the side is straight, its diagonals pass through its centre, which
/// may lie on a curved boundary.
void Splitter::bend_diagonals(const std::vector<int>& corners, int node) {
  const Vector3 bend = bend_inside(corners, node);
  bool straight = true;
  for (int i = 0; i < 4; ++i) {
    straight = straight && is_zero(bends_[corners[i]][corners[(i + 1) % 4]]) &&
               is_zero(significant(bend, x_[corners[i]], x_[corners[(i + 2) % 4]]));
  }
  if (straight) return;
  const Vector3 twist = 0.25 * (x_[corners[1]] - x_[corners[0]] + x_[corners[3]] - x_[corners[2]]);
  set_bend(corners[0], corners[2], bend + twist);
  set_bend(corners[1], corners[3], bend - twist);
}

void Splitter::load_bends() {
  static const std::vector<int> square = {0, 1, 2, 3}, cube(all_corners.begin(), all_corners.end());
  const Shape& shape = *type_->shape;
  bends_ = {};
  int node = shape.corners;
  for (const auto& [a, b] : shape.edges) {
    set_bend(a, b, points_[nodes_[node++]] - 0.5 * (x_[a] + x_[b]));
  }
  for (const std::vector<int>& side : shape.sides) {
    if (side.size() == 4) bend_diagonals(side, node++);
  }
  if (shape.is_simplex() || shape.corners != 1 << shape.dimension) return;
  const Vector3 bend = bend_inside(shape.dimension == 2 ? square : cube, node);
  for (int a = 0; a < shape.corners / 2; ++a) {
    set_bend(a, shape.dimension == 2 ? a + 2 : 4 + (a + 2) % 4, bend);  // to the opposite corner
  }
  x_[centre] += bend;
}

/// Its place in the list.
int Splitter::lowest(const int* corners, int count) const {
  const auto is_lower = [this](int a, int b) {
    return std::pair(heights_[nodes_[a]], nodes_[a]) < std::pair(heights_[nodes_[b]], nodes_[b]);
  };
  return static_cast<int>(std::min_element(corners, corners + count, is_lower) - corners);
}

bool Splitter::has_repeats(const Simplex& corners, int dimension) const {
  for (int i = 0; i <= dimension; ++i) {
    for (int j = 0; j < i; ++j) {
      if (vertices_[corners[i]] == vertices_[corners[j]]) return true;
    }
  }
  return false;
}

/// A piece with a repeated vertex is left out, so that collapsed elements work: a quadrilateral
/// that stands for a triangle, or a hexahedron for a prism.
void Splitter::add_piece(const Simplex& corners, Split& split) const {
  const int d = type_->shape->dimension;
  if (has_repeats(corners, d)) return;
  Piece& piece = split.pieces.emplace_back();
  piece.dimension = d;
  for (int i = 0; i <= d; ++i) {
    piece.vertices[i] = vertices_[corners[i]];
    piece.x[i] = x_[corners[i]];
    if (!type_->is_second_order()) continue;
    for (int j = 0; j < i; ++j) piece.bend(i, j) = bends_[corners[i]][corners[j]];
  }
}

void Splitter::cone(int apex, Split& split) const {
  split.pieces.clear();
  split.centred = apex == centre;
  if (type_->shape->is_simplex()) add_piece({0, 1, 2, 3}, split);
  for (const std::vector<int>& side : type_->shape->sides) {
    // On a side that touches the apex, both pieces repeat it and drop out.
    if (side.size() == 4) {
      const int first = lowest(side.data(), 4);
      add_piece({apex, side[first], side[(first + 1) % 4], side[(first + 2) % 4]}, split);
      add_piece({apex, side[first], side[(first + 2) % 4], side[(first + 3) % 4]}, split);
    } else {
      add_piece({apex, side[0], side[1], side.back()}, split);
    }
  }
  assess(split);
}

const Splitter::Split& Splitter::split_cell(const ElementType& type, const int* nodes,
                                            int spare_vertex) {
  load(type, nodes);
  vertices_[centre] = spare_vertex;
  if (type.is_second_order()) load_bends();
  if (type.shape->is_simplex()) {
    cone(0, best_);
    return best_;
  }
  const auto try_apex = [this](int apex, double gain) {
    cone(apex, trial_);
    if (trial_.quality > gain * best_.quality) std::swap(best_, trial_);
  };
  const int apex = lowest(all_corners.data(), type.shape->corners);
  cone(apex, best_);
  // In the plane the diagonal concerns no neighbour. In a distorted solid it may leave a sliver.
  if (type.shape->dimension == 2) try_apex((apex + 1) % 4, 1 + 1e-6);
  if (best_.evenness < 0.02) try_apex(centre, 2);
  return best_;
}

void Splitter::split_side(const ElementType& type, const int* nodes,
                          std::vector<Simplex>& simplices) {
  load(type, nodes);
  const int d = type.shape->dimension;
  const auto add = [&](const Simplex& corners) {
    if (has_repeats(corners, d)) return;
    Simplex simplex{};
    for (int i = 0; i <= d; ++i) simplex[i] = vertices_[corners[i]];
    simplices.push_back(sorted(simplex, d));
  };
  if (type.shape->is_simplex()) return add({0, 1, 2});
  const int first = lowest(all_corners.data(), 4);
  add({first, (first + 1) % 4, (first + 2) % 4});
  add({first, (first + 2) % 4, (first + 3) % 4});
}

}  // namespace paraflux
