#include "lib/mesh/split.h"

#include <cmath>
#include <limits>

#include "lib/mesh/classes.h"

namespace paraflux {
namespace {

constexpr std::array<int, 8> all_corners = {0, 1, 2, 3, 4, 5, 6, 7};

/// The weight of node i of an edge, counted along it, in the middle of that edge.
double weight_in_middle(int i, int order) {
  double weight = 1;
  for (int j = 0; j <= order; ++j) weight *= j == i ? 1 : (0.5 * order - j) / (i - j);
  return weight;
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

Splitter::Splitter(const Elements& elements, const std::vector<int>& vertices, Edges edges)
    : points_(elements.points),
      vertex_of_node_(vertices),
      edges_(edges),
      corner_count_(*std::max_element(vertices.begin(), vertices.end()) + 1) {
  // Along a direction that no grid follows, so that rounding does not decide between corners.
  heights_.reserve(points_.size());
  for (const Vector3& x : points_) {
    const double height = dot({0.7549, 0.5698, 0.4302}, x);
    heights_.emplace_back(height, height);
  }
  if (elements.periodic.links.empty()) return;
  Classes images(points_.size());
  for (const PeriodicLink& link : elements.periodic.links) {
    for (const auto& [node, image] : link.pairs) images.unite(node, image);
  }
  const auto count = static_cast<int>(points_.size());
  for (int node = 0; node < count; ++node) {
    double& least = heights_[images.lowest(node)].first;
    least = std::min(least, heights_[node].second);
  }
  for (int node = 0; node < count; ++node)
    heights_[node].first = heights_[images.lowest(node)].first;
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
  bends_[a][b] = bends_[b][a] = is_noise(bend, x_[a], x_[b]) ? Vector3{} : bend;
}

/// From the mean of a quadrilateral's or a hexahedron's corners to its centre, which is `node` if
/// the element is complete and of second order, and else lies where the serendipity map puts it.
Vector3 Splitter::bend_inside(const std::vector<int>& corners, int node) const {
  const double weight = 1.0 / static_cast<double>(corners.size());
  Vector3 sum{};
  if (type_->order == 2 && type_->is_complete) {
    for (const int corner : corners) sum += weight * (points_[nodes_[node]] - x_[corner]);
    return sum;
  }
  const auto has = [&](int c) { return std::count(corners.begin(), corners.end(), c) > 0; };
  for (const auto& [a, b] : type_->shape->edges) {
    if (has(a) && has(b)) sum += 2 * weight * bends_[a][b];
  }
  return sum;
}

/// Of a quadrilateral or a hexahedron. In a curved solid they pass through its centre, so that they
/// follow a curved boundary or a thin layer. Otherwise they bend as little as may be.
void Splitter::bend_diagonals(const std::vector<int>& corners, int node) {
  const auto count = static_cast<int>(corners.size());
  const Vector3 bend = bend_inside(corners, node);
  bool is_straight = is_noise(bend, x_[corners[0]], x_[corners[2]]);
  for (const int a : corners) {
    for (const int b : corners) is_straight = is_straight && is_zero(bends_[a][b]);
  }
  if (is_straight) return;
  for (int i = 0; i < count / 2; ++i) {
    const int a = corners[i], b = corners[count / 2 + (i + 2) % (count / 2)];
    Vector3 twist{};  // from the middle of the diagonal to the mean of the corners
    for (const int c : corners) twist += 1.0 / count * (x_[c] - 0.5 * (x_[a] + x_[b]));
    set_bend(a, b, type_->shape->dimension == 3 ? bend + twist : bend);
  }
}

void Splitter::load_bends() {
  static const std::vector<int> square = {0, 1, 2, 3}, cube(all_corners.begin(), all_corners.end());
  const Shape& shape = *type_->shape;
  bends_ = {};
  int node = shape.corners;
  for (const auto& [a, b] : shape.edges) {
    const Vector3 middle = 0.5 * (x_[a] + x_[b]);
    Vector3 bend{};  // the ends have equal weights, so they cancel
    for (int i = 1; i < type_->order; ++i) {
      bend += weight_in_middle(i, type_->order) * (points_[nodes_[node++]] - middle);
    }
    set_bend(a, b, bend);
  }
  for (const std::vector<int>& side : shape.sides) {
    if (side.size() == 4) bend_diagonals(side, node++);
  }
  if (shape.is_simplex() || shape.corners != 1 << shape.dimension) return;
  const std::vector<int>& corners = shape.dimension == 2 ? square : cube;
  bend_diagonals(corners, node);
  const Vector3 bend = bend_inside(corners, node);
  x_[centre] += bend;
  for (const int corner : corners) set_bend(corner, centre, 0.25 * bend);  // half a parabola
}

Simplex Splitter::side_key(const int* corners) const {
  return sorted(
      {vertices_[corners[0]], vertices_[corners[1]], vertices_[corners[2]], vertices_[corners[3]]},
      3);
}

bool Splitter::star_sides() {
  const std::size_t before = star_points_.size();
  for (const std::vector<int>& side : type_->shape->sides) {
    if (side.size() != 4 || has_repeats({side[0], side[1], side[2], side[3]}, 3)) continue;
    if (!stars_.emplace(side_key(side.data()), static_cast<int>(star_points_.size())).second)
      continue;
    Vector3& x = star_points_.emplace_back();
    for (int i = 0; i < 4; ++i) {  // the mean of the middles of the diagonals
      x += 0.25 * x_[side[i]];
      if (is_bent()) x += 0.25 * bends_[side[i]][side[(i + 2) % 4]];
    }
  }
  return star_points_.size() > before;
}

/// If a quadrilateral side is starred, makes its centre the element's `point`.
bool Splitter::load_star(const int* corners, int point) {
  const auto star = stars_.empty() ? stars_.end() : stars_.find(side_key(corners));
  if (star == stars_.end()) return false;
  vertices_[point] = corner_count_ + star->second;
  x_[point] = star_points_[star->second];
  if (!is_bent()) return true;
  const Vector3 bend = 0.5 * (bends_[corners[0]][corners[2]] + bends_[corners[1]][corners[3]]);
  for (int i = 0; i < 4; ++i) set_bend(corners[i], point, 0.25 * bend);  // half a parabola
  return true;
}

/// Calls add(a, b, c) for each triangle of a quadrilateral side, whose centre may become `point`.
template <typename Add>
void Splitter::cut_side(const int* corners, int point, const Add& add) {
  if (load_star(corners, point)) {
    for (int i = 0; i < 4; ++i) add(point, corners[i], corners[(i + 1) % 4]);
    return;
  }
  const int first = lowest(corners, 4);
  add(corners[first], corners[(first + 1) % 4], corners[(first + 2) % 4]);
  add(corners[first], corners[(first + 2) % 4], corners[(first + 3) % 4]);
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
    if (!is_bent()) continue;
    for (int j = 0; j < i; ++j) piece.bend(i, j) = bends_[corners[i]][corners[j]];
  }
}

/// On a side that touches the apex, all pieces repeat it and drop out.
void Splitter::cone(int apex, Split& split) {
  const auto add = [&](int a, int b, int c) { add_piece({apex, a, b, c}, split); };
  split.pieces.clear();
  split.centred = apex == centre;
  if (type_->shape->is_simplex()) add(1, 2, 3);
  int point = first_star;
  for (const std::vector<int>& side : type_->shape->sides) {
    if (side.size() == 4) {
      cut_side(side.data(), point++, add);
    } else {
      add(side[0], side[1], side.back());
    }
  }
  assess(split);
}

const Splitter::Split& Splitter::split_cell(const ElementType& type, const int* nodes,
                                            int spare_vertex) {
  load(type, nodes);
  vertices_[centre] = std::max(spare_vertex, corner_count_ + static_cast<int>(star_points_.size()));
  if (is_bent()) load_bends();
  bool is_starred = false;
  int point = first_star;
  for (const std::vector<int>& side : type.shape->sides) {
    if (side.size() == 4 && load_star(side.data(), point++)) is_starred = true;
  }
  if (type.shape->is_simplex() || is_starred) {
    cone(is_starred ? centre : 0, best_);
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
  const auto add = [&](int a, int b, int c) {
    const Simplex corners = {a, b, c};
    if (has_repeats(corners, d)) return;
    Simplex simplex{};
    for (int i = 0; i <= d; ++i) simplex[i] = vertices_[corners[i]];
    simplices.push_back(sorted(simplex, d));
  };
  if (type.shape->is_simplex()) return add(0, 1, 2);
  cut_side(all_corners.data(), first_star, add);
}

}  // namespace paraflux
