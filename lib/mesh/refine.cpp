#include "lib/mesh/refine.h"

#include <algorithm>

#include "lib/mesh/buckets.h"
#include "lib/mesh/piece.h"

namespace paraflux {
namespace {

/// A vertex of a child lies halfway between two vertices of its parent, which may be the same.
using Halfway = std::array<int, 2>;
using Child = std::array<Halfway, 4>;

/// Numbers the vertices of the refined mesh.
class Midpoints {
 public:
  explicit Midpoints(const Draft& draft) : first_(draft.vertex_count()), starts_{0} {
    Buckets<int> all(draft.vertex_count(), [&](const auto& add) {
      for (const Simplex& cell : draft.cells) {
        for (int i = 0; i < draft.dimension; ++i) {
          for (int j = i + 1; j <= draft.dimension; ++j) add(cell[i], cell[j]);
        }
      }
    });
    for (int v = 0; v < draft.vertex_count(); ++v) {
      std::sort(all.begin(v), all.end(v));
      ends_.insert(ends_.end(), all.begin(v), std::unique(all.begin(v), all.end(v)));
      starts_.push_back(static_cast<int>(ends_.size()));
    }
  }

  int vertex_count() const { return first_ + starts_.back(); }

  std::vector<Halfway> edges() const {
    std::vector<Halfway> all;
    all.reserve(ends_.size());
    for (int v = 0; v < first_; ++v) {
      for (int e = starts_[v]; e < starts_[v + 1]; ++e) all.push_back({v, ends_[e]});
    }
    return all;
  }

  /// -1 if no edge joins the two.
  int between(int a, int b) const {
    if (a == b) return a;
    if (a > b) std::swap(a, b);
    const int* last = ends_.data() + starts_[a + 1];
    const int* found = std::lower_bound(ends_.data() + starts_[a], last, b);
    return found != last && *found == b ? first_ + static_cast<int>(found - ends_.data()) : -1;
  }

 private:
  int first_;
  std::vector<int> starts_, ends_;  // the edges of each vertex to higher ones
};

/// One child at each corner. What is left of a tetrahedron is an octahedron, which is cut around
/// the diagonal from the middle of edge 0-`partner` to that of the opposite edge.
std::vector<Child> children(int dimension, int partner) {
  std::vector<Child> list;
  for (int i = 0; i <= dimension; ++i) list.push_back({{{i, 0}, {i, 1}, {i, 2}, {i, 3}}});
  if (dimension == 2) list.push_back({{{0, 1}, {1, 2}, {0, 2}}});
  if (dimension < 3) return list;
  const int b = partner, c = b % 3 + 1, d = c % 3 + 1;
  const std::array<Halfway, 4> ring = {{{0, c}, {b, c}, {b, d}, {0, d}}};
  for (int i = 0; i < 4; ++i) list.push_back({{{0, b}, {c, d}, ring[i], ring[(i + 1) % 4]}});
  return list;
}

Vector3 position(const Piece& parent, const Halfway& point) {
  const auto [i, j] = point;
  return i == j ? parent.x[i] : 0.5 * (parent.x[i] + parent.x[j]) + parent.bend(i, j);
}

/// The shortest diagonal keeps the children's shapes from getting ever worse.
int best_partner(const Piece& parent) {
  if (parent.dimension < 3) return 1;
  const auto length = [&](int b) {
    const int c = b % 3 + 1, d = c % 3 + 1;
    return squared_length(position(parent, {0, b}) - position(parent, {c, d}));
  };
  int best = 1;
  for (const int partner : {2, 3}) {
    if (length(partner) < (1 - 1e-9) * length(best)) best = partner;
  }
  return best;
}

/// Along a step s in barycentric coordinates, the parent's map bends by -sum s_i s_j bend(i, j).
Vector3 bend_between(const Piece& parent, const Halfway& from, const Halfway& to) {
  std::array<double, 4> step{};
  for (const int i : from) step[i] -= 0.5;
  for (const int i : to) step[i] += 0.5;
  Vector3 bend{};
  for (int i = 0; i <= parent.dimension; ++i) {
    for (int j = 0; j < i; ++j) bend += -step[i] * step[j] * parent.bend(i, j);
  }
  return bend;
}

Piece child_piece(const Piece& parent, const Child& child, const Midpoints& midpoints) {
  const bool is_curved = parent.is_curved();
  Piece piece;
  piece.dimension = parent.dimension;
  for (int i = 0; i <= parent.dimension; ++i) {
    piece.vertices[i] =
        midpoints.between(parent.vertices[child[i][0]], parent.vertices[child[i][1]]);
    piece.x[i] = position(parent, child[i]);
    for (int j = 0; j < i && is_curved; ++j) {
      piece.bend(i, j) = bend_between(parent, child[i], child[j]);
    }
  }
  return piece;
}

Patch refined_patch(const Patch& coarse, const Midpoints& midpoints) {
  Patch fine{coarse.dimension, coarse.names, {}};
  const std::vector<Child> list = children(coarse.dimension, 1);
  for (const Simplex& parent : coarse.simplices) {
    for (const Child& child : list) {
      Simplex simplex{};
      for (int i = 0; i <= coarse.dimension; ++i) {
        const int a = parent[child[i][0]], middle = midpoints.between(a, parent[child[i][1]]);
        simplex[i] = middle >= 0 ? middle : a;  // a curve in a solid need not follow its edges
      }
      fine.simplices.push_back(sorted(simplex, coarse.dimension));
    }
  }
  return fine;
}

void add_refined_joins(const Draft& coarse, const Midpoints& midpoints, Draft& fine) {
  const std::vector<Child> list = children(coarse.dimension - 1, 1);
  for (const std::array<Simplex, 2>& parents : coarse.joins) {
    for (const Child& child : list) {
      std::array<Simplex, 2>& join = fine.joins.emplace_back();
      for (const int side : {0, 1}) {
        for (int i = 0; i < coarse.dimension; ++i) {
          join[side][i] = midpoints.between(parents[side][child[i][0]], parents[side][child[i][1]]);
        }
      }
    }
  }
}

}  // namespace

std::vector<std::array<int, 2>> edges_of(const Draft& draft) { return Midpoints(draft).edges(); }

Draft refined(const Draft& coarse) {
  const int d = coarse.dimension;
  const Midpoints midpoints(coarse);
  const std::array<std::vector<Child>, 3> cuts = {children(d, 1), children(d, 2), children(d, 3)};
  Draft fine;
  fine.dimension = d;
  fine.geometry_degree = coarse.geometry_degree;
  fine.regions = coarse.regions;
  fine.coordinates.resize(static_cast<std::size_t>(midpoints.vertex_count()) * d);
  fine.cells.reserve(coarse.cells.size() << d);
  fine.origins.reserve(coarse.cells.size() << d);
  for (int c = 0; c < coarse.cell_count(); ++c) {
    const Piece parent = piece_of(coarse, c);
    for (const Child& child : cuts[best_partner(parent) - 1]) {
      const Piece piece = child_piece(parent, child, midpoints);
      add_piece(piece, coarse.origins[c], fine);
      for (int i = 0; i <= d; ++i) {
        const std::size_t vertex = piece.vertices[i];
        std::copy_n(piece.x[i].begin(), d, &fine.coordinates[vertex * d]);
      }
    }
  }
  for (const Patch& patch : coarse.patches) fine.patches.push_back(refined_patch(patch, midpoints));
  add_refined_joins(coarse, midpoints, fine);
  return fine;
}

}  // namespace paraflux
