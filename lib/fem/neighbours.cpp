#include "lib/fem/neighbours.h"

#include <algorithm>
#include <numeric>
#include <tuple>

namespace paraflux {
namespace {

struct HalfFacet {
  std::array<int, max_dimension> vertices;
  std::int64_t cell_id;
  int cell, side;
};

/// Cells list their vertices by ascending id, so both list those of the facet in the same order.
Join join(const HalfFacet& first, const HalfFacet& second, int dimension) {
  Join facet{{first.cell, second.cell}, {first.side, second.side}, {}};
  for (int i = 0; i < dimension; ++i) {
    facet.corners[i + int{i >= first.side}] = i + int{i >= second.side};
  }
  facet.corners[first.side] = second.side;
  return facet;
}

/// Looks only at the facets all of whose vertices are candidates.
std::vector<Join> pair_facets(const Mesh& mesh, const std::vector<char>& candidates) {
  const int d = mesh.dimension;
  std::vector<HalfFacet> halves;
  for (int c = 0; c < mesh.cell_count(); ++c) {
    for (int side = 0; side <= d; ++side) {
      HalfFacet half{{}, mesh.cell_ids[c], c, side};
      for (int i = 0; i < d; ++i) half.vertices[i] = mesh.cell(c)[i + int{i >= side}];
      if (std::all_of(half.vertices.begin(), half.vertices.begin() + d,
                      [&](int vertex) { return candidates[vertex] != 0; })) {
        halves.push_back(half);
      }
    }
  }
  std::sort(halves.begin(), halves.end(), [](const HalfFacet& a, const HalfFacet& b) {
    return std::tie(a.vertices, a.cell_id) < std::tie(b.vertices, b.cell_id);
  });
  std::vector<Join> facets = mesh.joins;
  for (std::size_t i = 1; i < halves.size(); ++i) {
    if (halves[i - 1].vertices != halves[i].vertices) continue;
    facets.push_back(join(halves[i - 1], halves[i], d));
  }
  return facets;
}

}  // namespace

std::vector<Join> shared_facets(const Mesh& mesh) {
  return pair_facets(mesh, std::vector<char>(mesh.vertex_count(), 1));
}

std::vector<Join> border_facets(const Mesh& mesh, const std::vector<int>& cell_regions) {
  std::vector<int> seen(mesh.vertex_count(), -1);
  std::vector<char> on_border(mesh.vertex_count());
  for (int c = 0; c < mesh.cell_count(); ++c) {
    std::for_each_n(mesh.cell(c), mesh.dimension + 1, [&](int vertex) {
      if (seen[vertex] >= 0 && seen[vertex] != cell_regions[c]) on_border[vertex] = 1;
      seen[vertex] = cell_regions[c];
    });
  }
  std::vector<Join> facets = pair_facets(mesh, on_border);
  const auto within_region = [&](const Join& facet) {
    return cell_regions[facet.cells[0]] == cell_regions[facet.cells[1]];
  };
  facets.erase(std::remove_if(facets.begin(), facets.end(), within_region), facets.end());
  return facets;
}

Join reversed(const Join& facet, int dimension) {
  Join other{{facet.cells[1], facet.cells[0]}, {facet.sides[1], facet.sides[0]}, {}};
  for (int v = 0; v <= dimension; ++v) other.corners[facet.corners[v]] = v;
  return other;
}

std::vector<std::pair<int, int>> matching_nodes(const Element& element, const Join& facet) {
  const std::vector<LatticePoint>& nodes = element.nodes();
  std::vector<std::pair<int, int>> pairs;
  for_each_facet_node(element, facet.sides[0], [&](int n) {
    LatticePoint image{};
    for (int v = 0; v <= element.dimension(); ++v) image[facet.corners[v]] = nodes[n][v];
    pairs.emplace_back(n, std::find(nodes.begin(), nodes.end(), image) - nodes.begin());
  });
  return pairs;
}

std::vector<double> across(const Join& facet, const std::vector<double>& points, int dimension) {
  std::vector<double> images(points.size());
  for (std::size_t first = 0; first < points.size(); first += dimension) {
    const double* point = &points[first];
    for (int v = 0; v <= dimension; ++v) {
      if (facet.corners[v] == 0) continue;
      images[first + facet.corners[v] - 1] =
          v == 0 ? 1 - std::accumulate(point, point + dimension, 0.0) : point[v - 1];
    }
  }
  return images;
}

}  // namespace paraflux
