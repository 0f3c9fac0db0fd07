// Measures meshes and checks their invariants, with none of the library's own geometry.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <numeric>
#include <set>
#include <string>
#include <vector>

#include "lib/mesh/groups.h"
#include "lib/mesh/lattice.h"
#include "lib/mesh/mesh.h"
#include "lib/support/error.h"
#include "tests/support/catch.h"

namespace paraflux::testing {

using Numbers = std::vector<double>;

/// Of an n by n matrix, by elimination.
inline double determinant(Numbers a, int n) {
  double product = 1;
  for (int k = 0; k < n; ++k) {
    int pivot = k;
    for (int i = k; i < n; ++i) {
      if (std::abs(a[i * n + k]) > std::abs(a[pivot * n + k])) pivot = i;
    }
    if (a[pivot * n + k] == 0) return 0;
    for (int j = 0; j < n && pivot != k; ++j) std::swap(a[k * n + j], a[pivot * n + j]);
    product *= pivot == k ? a[k * n + k] : -a[k * n + k];
    for (int i = k + 1; i < n; ++i) {
      for (int j = n - 1; j >= k; --j) a[i * n + j] -= a[i * n + k] / a[k * n + k] * a[k * n + j];
    }
  }
  return product;
}

/// Of the straight simplex through some vertices, from its Gram matrix.
inline double simplex_size(const Mesh& mesh, const std::vector<int>& vertices) {
  const int n = static_cast<int>(vertices.size()) - 1;
  const auto edge = [&](int i, int a) {
    return mesh.vertex(vertices[i + 1])[a] - mesh.vertex(vertices[0])[a];
  };
  Numbers gram(static_cast<std::size_t>(n) * n);
  for (int i = 0; i < n * n; ++i) {
    for (int a = 0; a < mesh.dimension; ++a) gram[i] += edge(i / n, a) * edge(i % n, a);
  }
  return std::sqrt(determinant(gram, n)) / std::tgamma(n + 1);
}

/// Those of a cell, but for the one at `without`.
inline std::vector<int> vertices_of(const Mesh& mesh, int cell, int without = -1) {
  std::vector<int> vertices(mesh.cell(cell), mesh.cell(cell) + mesh.dimension + 1);
  if (without >= 0) vertices.erase(vertices.begin() + without);
  return vertices;
}

/// Node `node` of a cell's geometry, whether the cell is curved or not.
inline Numbers node_of(const Mesh& mesh, int cell, const std::vector<LatticePoint>& points,
                       std::size_t node) {
  const int d = mesh.dimension;
  if (mesh.is_curved(cell)) {
    const double* x = &mesh.curved_nodes[(mesh.curved[cell] * points.size() + node) * d];
    return {x, x + d};
  }
  Numbers x(d);
  for (int i = 0; i <= d; ++i) {
    for (int a = 0; a < d; ++a) {
      x[a] += mesh.vertex(mesh.cell(cell)[i])[a] * points[node][i] / mesh.geometry_degree;
    }
  }
  return x;
}

/// The derivative of a Lagrange basis function with respect to barycentric coordinate `by`.
inline double basis_slope(const LatticePoint& node, int degree, const Numbers& lambda, int by) {
  double value = 1, slope = 0;
  for (int i = 0; i < static_cast<int>(lambda.size()); ++i) {
    for (int j = 0; j < node[i]; ++j) {
      const double factor = (degree * lambda[i] - j) / (j + 1);
      slope = slope * factor + (i == by ? value * degree / (j + 1) : 0);
      value *= factor;
    }
  }
  return slope;
}

/// A point of the five-point Gauss rule collapsed onto the simplex, and its weight.
inline double gauss_point(int index, Numbers& lambda) {
  static const double points[] = {-0.9061798459386640, -0.5384693101056831, 0, 0.5384693101056831,
                                  0.9061798459386640};
  static const double weights[] = {0.2369268850561891, 0.4786286704993665, 0.5688888888888889,
                                   0.4786286704993665, 0.2369268850561891};
  double weight = lambda[0] = 1;
  for (std::size_t i = 1; i < lambda.size(); ++i, index /= 5) {
    weight *= lambda[0] * weights[index % 5] / 2;
    lambda[i] = lambda[0] * (1 + points[index % 5]) / 2;
    lambda[0] -= lambda[i];
  }
  return weight;
}

/// The weighted slopes of the geometry's basis at the Gauss points, to integrate |det J| with.
class CellSizes {
 public:
  explicit CellSizes(const Mesh& mesh)
      : mesh_(mesh), points_(lattice(mesh.dimension, mesh.geometry_degree)) {
    const int d = mesh.dimension, k = mesh.geometry_degree;
    Numbers lambda(d + 1);
    for (int q = 0; k > 1 && q < std::pow(5, d); ++q) {
      weights_.push_back(gauss_point(q, lambda));
      for (const LatticePoint& node : points_) {
        for (int i = 1; i <= d; ++i) {
          slopes_.push_back(basis_slope(node, k, lambda, i) - basis_slope(node, k, lambda, 0));
        }
      }
    }
  }

  double operator()(int cell) const {
    if (!mesh_.is_curved(cell)) return simplex_size(mesh_, vertices_of(mesh_, cell));
    const int d = mesh_.dimension, count = static_cast<int>(points_.size()) * d;
    const double* x = &mesh_.curved_nodes[static_cast<std::size_t>(mesh_.curved[cell]) * count];
    const double* slope = slopes_.data();
    double size = 0;
    for (const double weight : weights_) {
      double jacobian[9] = {};
      for (int n = 0; n < count; n += d, slope += d) {
        for (int i = 0; i < d * d; ++i) jacobian[i] += x[n + i / d] * slope[i % d];
      }
      size += weight * std::abs(determinant(Numbers(jacobian, jacobian + 9), d));
    }
    return size;
  }

 private:
  const Mesh& mesh_;
  std::vector<LatticePoint> points_;
  Numbers weights_, slopes_;
};

/// Of the whole mesh, or of one group of cells.
inline double volume(const Mesh& mesh, const std::string& name = "") {
  std::vector<int> cells(mesh.cell_count());
  std::iota(cells.begin(), cells.end(), 0);
  if (!name.empty()) {
    REQUIRE(find_group(mesh.cell_groups, name) != nullptr);
    cells = find_group(mesh.cell_groups, name)->members;
  }
  const CellSizes size(mesh);
  double sum = 0;
  for (const int cell : cells) sum += size(cell);
  return sum;
}

/// Of the exterior facets, or of one group of facets, taken as straight.
inline double area(const Mesh& mesh, const std::string& name = "") {
  const Group* group = find_group(mesh.facet_groups, name);
  REQUIRE((name.empty() || group != nullptr));
  double sum = 0;
  for (int f = 0; f < static_cast<int>(mesh.facets.size()); ++f) {
    const Facet& facet = mesh.facets[f];
    if (group != nullptr ? std::binary_search(group->members.begin(), group->members.end(), f)
                         : facet.exterior) {
      sum += simplex_size(mesh, vertices_of(mesh, facet.cell, facet.side));
    }
  }
  return sum;
}

/// The least ratio of a cell's size to that of a regular simplex with the same mean square edge.
inline double worst_quality(const Mesh& mesh) {
  const int d = mesh.dimension;
  double worst = 1;
  for (int c = 0; c < mesh.cell_count(); ++c) {
    const std::vector<int> vertices = vertices_of(mesh, c);
    double squares = 0;
    for (int i = 0; i <= d; ++i) {
      for (int j = 0; j < i; ++j)
        squares += std::pow(simplex_size(mesh, {vertices[i], vertices[j]}), 2);
    }
    const double regular =
        std::pow(squares / (d * (d + 1)), 0.5 * d) * std::sqrt(d + 1) / std::tgamma(d + 1);
    worst = std::min(worst, simplex_size(mesh, vertices) / regular);
  }
  return worst;
}

/// The largest distance between the places that neighbouring cells give to a node that they share.
inline double largest_gap(const Mesh& mesh) {
  const std::vector<LatticePoint> points = lattice(mesh.dimension, mesh.geometry_degree);
  std::map<std::vector<int>, Numbers> places;
  double gap = 0;
  for (int c = 0; c < mesh.cell_count() && !mesh.curved.empty(); ++c) {
    for (std::size_t n = 0; n < points.size(); ++n) {
      std::vector<int> key;
      for (int i = 0; i <= mesh.dimension; ++i)
        key.insert(key.end(), points[n][i], mesh.cell(c)[i]);
      const Numbers x = node_of(mesh, c, points, n);
      const Numbers& other = places.emplace(key, x).first->second;
      for (int a = 0; a < mesh.dimension; ++a) gap = std::max(gap, std::abs(x[a] - other[a]));
    }
  }
  return gap;
}

inline bool counts_from_zero(std::vector<std::int64_t> ids, std::int64_t count) {
  std::vector<std::int64_t> expected(count);
  std::iota(expected.begin(), expected.end(), 0);
  std::sort(ids.begin(), ids.end());
  return ids == expected;
}

/// All that mesh.h promises of a mesh on one rank.
inline void check_whole(const Mesh& mesh) {
  CHECK(counts_from_zero(mesh.vertex_ids, mesh.global_vertices));
  CHECK(counts_from_zero(mesh.cell_ids, mesh.global_cells));
  CHECK(std::set<int>(mesh.cells.begin(), mesh.cells.end()).size() == mesh.vertex_ids.size());
  CHECK(largest_gap(mesh) < 1e-13 * (mesh.upper[0] - mesh.lower[0]));
  std::map<std::vector<int>, int> sides;
  int faults = 0;
  for (int c = 0; c < mesh.cell_count(); ++c) {
    for (int i = 0; i <= mesh.dimension; ++i) {
      ++sides[vertices_of(mesh, c, i)];
      if (i > 0 && mesh.vertex_ids[mesh.cell(c)[i - 1]] >= mesh.vertex_ids[mesh.cell(c)[i]])
        ++faults;
    }
  }
  for (const Facet& facet : mesh.facets) {
    int& count = sides[vertices_of(mesh, facet.cell, facet.side)];
    if (count != (facet.exterior ? 1 : 2)) ++faults;
    count = 0;
  }
  for (const auto& [vertices, count] : sides) faults += count == 0 || count == 2 ? 0 : 1;
  for (const auto* groups : {&mesh.cell_groups, &mesh.facet_groups, &mesh.vertex_groups}) {
    for (const Group& group : *groups) {
      const std::vector<int>& m = group.members;
      if (std::adjacent_find(m.begin(), m.end(), std::greater_equal<>()) != m.end()) ++faults;
    }
  }
  CHECK(faults == 0);
}

/// The message with which some input is refused.
inline std::string refusal(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return error.status() == Status::bad_input ? error.what() : "the wrong status";
  }
  return "no refusal";
}

}  // namespace paraflux::testing
