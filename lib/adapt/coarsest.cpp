#include "lib/adapt/coarsest.h"

#include <algorithm>
#include <numeric>

#include "lib/fem/geometry.h"
#include "lib/fem/neighbours.h"
#include "lib/mesh/buckets.h"
#include "lib/mesh/part.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

std::vector<int> by_id(const std::vector<std::int64_t>& ids) {
  std::vector<int> order(ids.size());
  for (std::size_t i = 0; i < ids.size(); ++i) order[ids[i]] = static_cast<int>(i);
  return order;
}

int class_of(const Mesh& mesh, int vertex) {
  return mesh.vertex_classes.empty() ? vertex : static_cast<int>(mesh.vertex_classes[vertex]);
}

/// The greedy colouring of Diening, Gehring and Storn (2025): the ends of an edge differ, and
/// periodic images agree. With corners ordered by colour, bisection conforms on any mesh.
std::vector<int> colour_classes(const Mesh& mesh) {
  const int corners = mesh.dimension + 1;
  const Buckets<int> around(mesh.vertex_count(), [&](const auto& add) {
    for (int c = 0; c < mesh.cell_count(); ++c) {
      for (int i = 0; i < corners; ++i) add(class_of(mesh, mesh.cell(c)[i]), c);
    }
  });
  std::vector<int> colours(mesh.vertex_count(), -1);
  std::vector<int> barred_for(mesh.vertex_count() + 1, -1);  // [colour]
  for (int v = 0; v < mesh.vertex_count(); ++v) {
    for (const int* c = around.begin(v); c != around.end(v); ++c) {
      for (int i = 0; i < corners; ++i) {
        const int colour = colours[class_of(mesh, mesh.cell(*c)[i])];
        if (colour >= 0) barred_for[colour] = v;
      }
    }
    colours[v] = 0;
    while (barred_for[colours[v]] == v) ++colours[v];
  }
  return colours;
}

/// Triangles conform under any labelling, and keep the best shapes if the longest edge goes first.
ByCorner<int> longest_edge_first(const Mesh& mesh, int cell) {
  ByCorner<int> best{};
  double longest = 0;
  for (const ByCorner<int>& order : {ByCorner<int>{0, 1, 2}, {0, 2, 1}, {1, 0, 2}}) {
    const double* a = mesh.vertex(mesh.cell(cell)[order[0]]);
    const double* b = mesh.vertex(mesh.cell(cell)[order[2]]);
    const double length = (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]);
    if (length <= longest * (1 + 1e-9)) continue;  // rounding must not decide a tie
    longest = length;
    best = order;
  }
  return best;
}

}  // namespace

Coarsest::Coarsest(const Mesh& whole, bool is_box)
    : mesh_(select(whole, by_id(whole.vertex_ids), by_id(whole.cell_ids))) {
  if (dimension() > max_adaptive_dimension) {
    refuse("space.rtol: the mesh adapts in one to three dimensions, and this one has {}",
           dimension());
  }
  label(is_box);
  connect();
  measure();
}

void Coarsest::label(bool is_box) {
  const int d = dimension();
  ByCorner<int> natural{};
  std::iota(natural.begin(), natural.begin() + d + 1, 0);
  orders_.assign(size(), natural);
  if (d == 2) {
    for (int c = 0; c < size(); ++c) orders_[c] = longest_edge_first(mesh_, c);
  } else if (d == 3 && !is_box) {
    const std::vector<int> colours = colour_classes(mesh_);
    for (int c = 0; c < size(); ++c) {
      const auto colour = [&](int corner) {
        return colours[class_of(mesh_, mesh_.cell(c)[corner])];
      };
      ByCorner<int>& order = orders_[c];
      std::sort(order.begin(), order.end(), [&](int a, int b) { return colour(a) < colour(b); });
      const auto alike = [&](int a, int b) { return colour(a) == colour(b); };
      if (std::adjacent_find(order.begin(), order.end(), alike) != order.end()) {
        refuse("space.rtol: a cell reaches from a periodic side to its image; refine the mesh");
      }
    }
  }
}

void Coarsest::connect() {
  neighbours_.assign(size(), {-1, -1, -1, -1});
  joined_ends_ = neighbours_;
  for (const Join& facet : shared_facets(mesh_)) {
    for (const int end : {0, 1}) {
      neighbours_[facet.cells[end]][facet.sides[end]] = facet.cells[1 - end];
    }
  }
  for (int j = 0; j < static_cast<int>(mesh_.joins.size()); ++j) {
    const Join& join = mesh_.joins[j];
    for (const int end : {0, 1}) joined_ends_[join.cells[end]][join.sides[end]] = 2 * j + end;
  }
}

void Coarsest::measure() {
  const int d = dimension();
  Mesh straight;
  straight.dimension = d;
  straight.coordinates = mesh_.coordinates;
  straight.cells = mesh_.cells;
  const CellMap map(straight, std::vector<double>(d));
  volumes_.resize(size());
  inverses_.resize(size());
  for (int c = 0; c < size(); ++c) {
    MappedPoint mapped;
    map.map(c, &mapped);
    volumes_[c] = mapped.volume;
    for (int i = 0; i < d * d; ++i) inverses_[c][i / d][i % d] = mapped.inverse[i];
  }
}

Position Coarsest::position(int root, const ByCorner<double>& shares) const {
  // Offsets from a corner of the face that holds the point keep a constant coordinate exact.
  const int* corners = mesh_.cell(root);
  const double* origin =
      mesh_.vertex(corners[std::max_element(shares.begin(), shares.end()) - shares.begin()]);
  Position x{};
  for (int a = 0; a < dimension(); ++a) {
    for (int i = 0; i <= dimension(); ++i) {
      x[a] += shares[i] * (mesh_.vertex(corners[i])[a] - origin[a]);
    }
    x[a] += origin[a];
  }
  return x;
}

bool Coarsest::walk(int& root, Position& x, ByCorner<double>& shares) const {
  constexpr int most_hops = 64;  // a walk may circle in a mesh that is not Delaunay
  const int d = dimension();
  for (int hop = 0; hop < most_hops; ++hop) {
    const double* origin = mesh_.vertex(mesh_.cell(root)[0]);
    shares = {1};
    for (int i = 0; i < d; ++i) {
      for (int a = 0; a < d; ++a) shares[i + 1] += inverses_[root][i][a] * (x[a] - origin[a]);
      shares[0] -= shares[i + 1];
    }
    const auto side =
        static_cast<int>(std::min_element(shares.begin(), shares.begin() + d + 1) - shares.begin());
    if (shares[side] > -1e-12) return true;
    if (neighbours_[root][side] < 0) return false;
    if (const int end = joined_ends_[root][side]; end >= 0) {
      const Join& join = mesh_.joins[end / 2];
      const int corner = join.sides[0] == 0 ? 1 : 0;
      const double* first = mesh_.vertex(mesh_.cell(join.cells[0])[corner]);
      const double* second = mesh_.vertex(mesh_.cell(join.cells[1])[join.corners[corner]]);
      for (int a = 0; a < d; ++a) x[a] += (end % 2 == 0 ? 1 : -1) * (second[a] - first[a]);
    }
    root = neighbours_[root][side];
  }
  return false;
}

}  // namespace paraflux
