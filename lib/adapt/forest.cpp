#include "lib/adapt/forest.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <unordered_map>
#include <utility>

#include "lib/fem/geometry.h"

namespace paraflux {
namespace {

using Shape = Forest::Shape;

/// Calls visit(node, shape) for the leaves under a node, with corners in Maubach's order.
template <typename Visit>
void descend(const Outline& outline, int dimension, int node, int level, const Shape& shape,
             const Visit& visit) {
  if (outline.is_leaf(node)) return visit(node, shape);
  const int cut = cut_corner(dimension, level);
  ByCorner<double> middle{};
  for (int i = 0; i <= dimension; ++i) middle[i] = (shape[0][i] + shape[cut][i]) / 2;
  for (const int which : {0, 1}) {
    descend(outline, dimension, outline.child(node, which), level + 1,
            child_corners(shape, cut, which, middle), visit);
  }
}

template <typename Visit>
void visit_leaves(const Coarsest& coarsest, const Outline& outline, const Visit& visit) {
  for (int root = 0; root < coarsest.size(); ++root) {
    Shape shape{};
    for (int i = 0; i <= coarsest.dimension(); ++i) shape[i][coarsest.order(root)[i]] = 1;
    descend(outline, coarsest.dimension(), root, 0, shape, visit);
  }
}

/// The side of the root that holds all corners but the one at `place`, or -1.
int root_side(const Shape& shape, int dimension, int place) {
  for (int side = 0; side <= dimension; ++side) {
    bool lies_on = true;
    for (int i = 0; i <= dimension; ++i) lies_on = lies_on && (i == place || shape[i][side] == 0);
    if (lies_on) return side;
  }
  return -1;
}

}  // namespace

/// Gives the nodes of an outline their vertices, and splits more until no vertex hangs.
class Forest::Bisector {
 public:
  struct Simplex {
    ByCorner<int> vertices;  // in Maubach's order
    int root, level;
  };

  Bisector(const Coarsest& coarsest, Outline& outline)
      : coarsest_(coarsest),
        outline_(outline),
        dimension_(coarsest.dimension()),
        vertices_(coarsest.mesh().vertex_count()) {
    const Mesh& mesh = coarsest.mesh();
    for (int j = 0; j < static_cast<int>(mesh.joins.size()); ++j) {
      const Join& join = mesh.joins[j];
      for (int i = 0; i <= dimension_; ++i) {
        if (i == join.sides[0]) continue;
        pair_images(2 * j, mesh.cell(join.cells[0])[i], mesh.cell(join.cells[1])[join.corners[i]]);
      }
    }
    simplices_.resize(coarsest.size());
    for (int root = 0; root < coarsest.size(); ++root) {
      Simplex& simplex = simplices_[root] = {{}, root, 0};
      for (int i = 0; i <= dimension_; ++i) {
        simplex.vertices[i] = mesh.cell(root)[coarsest.order(root)[i]];
      }
    }
    for (int root = 0; root < coarsest.size(); ++root) settle(root);
    close();
  }

  const Simplex& simplex(int node) const { return simplices_[node]; }
  int node_count() const { return static_cast<int>(simplices_.size()); }
  int vertex_count() const { return static_cast<int>(vertices_.size()); }
  /// Across one end of a join of the roots, or -1 for a vertex that does not lie on it.
  int image(int end, int vertex) const {
    const auto found = images_.find(key(end, vertex));
    return found == images_.end() ? -1 : found->second;
  }

 private:
  /// The middles of the edges to older vertices form a list.
  struct Vertex {
    int first_middle = -1;
    int older_end = -1, next_middle = -1;  // of a middle
    int last_cut = 0;                      // the round in which an edge of it was last cut
  };

  static std::uint64_t key(int end, int vertex) {
    return static_cast<std::uint64_t>(end) << 32U | static_cast<std::uint32_t>(vertex);
  }

  void pair_images(int end, int vertex, int other) {
    images_[key(end, vertex)] = other;
    images_[key(end ^ 1, other)] = vertex;
  }

  int find_middle(int a, int b) const {
    int middle = vertices_[std::max(a, b)].first_middle;
    while (middle >= 0 && vertices_[middle].older_end != std::min(a, b)) {
      middle = vertices_[middle].next_middle;
    }
    return middle;
  }

  int cut_edge(int a, int b) {
    if (const int known = find_middle(a, b); known >= 0) return known;
    const int middle = vertex_count();
    const int next = std::exchange(vertices_[std::max(a, b)].first_middle, middle);
    vertices_.push_back({-1, std::min(a, b), next, 0});
    vertices_[a].last_cut = vertices_[b].last_cut = round_;
    return middle;
  }

  bool has_cut_edge(const Simplex& simplex, int since) const {
    for (int i = 1; i <= dimension_; ++i) {
      const int a = simplex.vertices[i];
      for (int j = 0; j < i && vertices_[a].last_cut >= since; ++j) {
        const int b = simplex.vertices[j];
        if (vertices_[b].last_cut >= since && find_middle(a, b) >= 0) return true;
      }
    }
    return false;
  }

  /// Bisects a new node if the outline or a neighbour asks for it, and so on below.
  void settle(int node) {
    const Simplex simplex = simplices_[node];
    if (outline_.is_leaf(node) && !has_cut_edge(simplex, 1)) return;
    outline_.split(node);
    const int cut = cut_corner(dimension_, simplex.level);
    const int a = simplex.vertices[0], b = simplex.vertices[cut], middle = cut_edge(a, b);
    for (int side = 0; side <= dimension_; ++side) {
      const int end = coarsest_.joined_end(simplex.root, side);
      if (end < 0 || image(end, a) < 0 || image(end, b) < 0) continue;
      pair_images(end, middle, cut_edge(image(end, a), image(end, b)));
    }
    simplices_.resize(std::max(node_count(), outline_.child(node, 1) + 1));
    for (const int which : {0, 1}) {
      const int child = outline_.child(node, which);
      simplices_[child] = {child_corners(simplex.vertices, cut, which, middle), simplex.root,
                           simplex.level + 1};
      settle(child);
    }
  }

  void close() {
    for (int known = 0; known < node_count();) {
      known = node_count();
      const int since = round_++;
      for (int node = 0; node < node_count(); ++node) {
        if (outline_.is_leaf(node) && has_cut_edge(simplices_[node], since)) settle(node);
      }
    }
  }

  const Coarsest& coarsest_;
  Outline& outline_;
  int dimension_, round_ = 1;
  std::vector<Vertex> vertices_;
  std::vector<Simplex> simplices_;  // [node]
  std::unordered_map<std::uint64_t, int> images_;
};

Forest::Forest(std::shared_ptr<const Coarsest> coarsest, Outline wish)
    : coarsest_(std::move(coarsest)), outline_(std::move(wish)) {
  const Bisector bisector(*coarsest_, outline_);
  vertex_count_ = coarsest_->mesh().vertex_count();
  std::vector<int> ids(bisector.vertex_count(), -1);
  std::iota(ids.begin(), ids.begin() + vertex_count_, 0);
  collect_leaves(bisector, ids);
  if (!coarsest_->mesh().joins.empty()) join_leaves(bisector, ids);
}

void Forest::collect_leaves(const Bisector& bisector, std::vector<int>& ids) {
  const int d = dimension();
  leaf_numbers_.assign(bisector.node_count(), -1);
  leaves_.reserve(outline_.leaf_count());
  visit_leaves(*coarsest_, outline_, [&](int node, const Shape& shape) {
    const Bisector::Simplex& simplex = bisector.simplex(node);
    ByCorner<int> own{};
    for (int i = 0; i <= d; ++i) {
      int& id = ids[simplex.vertices[i]];
      if (id < 0) id = vertex_count_++;
      own[i] = id;
    }
    leaf_numbers_[node] = static_cast<int>(leaves_.size());
    Leaf& leaf = leaves_.emplace_back(Leaf{simplex.root, simplex.level, {}, {}, {}, {}});
    for (int place = 0; place <= d; ++place) {
      const auto corner =
          std::count_if(own.begin(), own.begin() + d + 1, [&](int id) { return id < own[place]; });
      leaf.vertices[corner] = own[place];
      leaf.places[corner] = static_cast<std::uint8_t>(place);
      leaf.root_sides[corner] = root_side(shape, d, place);
      for (int i = 0; i <= d; ++i) leaf.centre[i] += shape[place][i] / (d + 1);
    }
  });
}

void Forest::join_leaves(const Bisector& bisector, const std::vector<int>& ids) {
  const int d = dimension();
  std::vector<int> unnumbered(vertex_count_);
  for (int v = 0; v < static_cast<int>(ids.size()); ++v) unnumbered[ids[v]] = v;
  // A facet goes by its join of the roots and its vertices at that join's second end.
  std::map<std::pair<int, ByCorner<int>>, Join> pairs;
  const auto at_second_end = [&](int end, int vertex) {
    return end % 2 == 1 ? vertex : ids[bisector.image(end, unnumbered[vertex])];
  };
  for (int cell = 0; cell < static_cast<int>(leaves_.size()); ++cell) {
    const Leaf& leaf = leaves_[cell];
    for (int side = 0; side <= d; ++side) {
      const int on = leaf.root_sides[side];
      const int end = on < 0 ? -1 : coarsest_->joined_end(leaf.root, on);
      if (end < 0) continue;
      ByCorner<int> facet{-1, -1, -1, -1};
      for (int i = 0; i <= d; ++i) facet[i] = i == side ? -1 : at_second_end(end, leaf.vertices[i]);
      std::sort(facet.begin(), facet.end());
      Join& join = pairs[{end / 2, facet}];
      join.cells[end % 2] = cell;
      join.sides[end % 2] = side;
    }
  }
  for (auto& [name, join] : pairs) {
    const ByCorner<int>&first = leaves_[join.cells[0]].vertices,
          &second = leaves_[join.cells[1]].vertices;
    for (int i = 0; i <= d; ++i) {
      const int vertex =
          i == join.sides[0] ? second[join.sides[1]] : at_second_end(2 * name.first, first[i]);
      join.corners[i] =
          static_cast<int>(std::find(second.begin(), second.end(), vertex) - second.begin());
    }
    joins_.push_back(join);
  }
}

double Forest::straight_volume(int leaf) const {
  constexpr std::array<double, max_corners> factorials{1, 1, 2, 6};
  return std::ldexp(coarsest_->volume(leaves_[leaf].root), -leaves_[leaf].level) /
         factorials[dimension()];
}

double Forest::volume(int leaf) const {
  const Symmetry symmetry = coarsest_->mesh().symmetry;
  if (symmetry == Symmetry::none) return straight_volume(leaf);
  const Position centre = coarsest_->position(leaves_[leaf].root, leaves_[leaf].centre);
  return straight_volume(leaf) * symmetry_weight(symmetry, centre[0]);
}

void Forest::for_each_shape(const std::function<void(int, const Shape&)>& visit) const {
  visit_leaves(*coarsest_, outline_, [&](int node, const Shape& shape) {
    const int leaf = leaf_numbers_[node];
    Shape by_corner{};
    for (int i = 0; i <= dimension(); ++i) by_corner[i] = shape[leaves_[leaf].places[i]];
    visit(leaf, by_corner);
  });
}

}  // namespace paraflux
