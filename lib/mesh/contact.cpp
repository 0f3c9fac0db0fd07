#include "lib/mesh/contact.h"

#include <algorithm>
#include <set>

#include "lib/mesh/placing.h"

namespace paraflux {
namespace {

Vector3 facet_centre(const Corners& x, int side, int dimension) {
  Vector3 centre{};
  for (int i = 0; i <= dimension; ++i) {
    if (i != side) centre += 1.0 / dimension * x[i];
  }
  return centre;
}

std::vector<CellSide> boundary_of(const Draft& draft, const FacetTable& facets) {
  std::set<const CellSide*> joined;
  for (const std::array<Simplex, 2>& join : draft.joins) {
    for (const Simplex& facet : join)
      joined.insert(facets.find(sorted(facet, draft.dimension - 1)));
  }
  std::vector<CellSide> boundary;
  facets.for_each([&](const CellSide* sides, int count) {
    if (count == 1 && joined.count(sides) == 0) boundary.push_back(*sides);
  });
  return boundary;
}

std::vector<PointTree::Point> probes(const Draft& draft, const std::vector<CellSide>& boundary) {
  const int d = draft.dimension;
  Bounds3 box;
  for (int v = 0; v < draft.vertex_count(); ++v) box.add(Vector3::from(draft.vertex(v), d));
  std::vector<PointTree::Point> points;
  points.reserve(boundary.size());
  for (const CellSide& facet : boundary) {
    points.push_back({probe_of(corners_of(draft, facet.cell), facet.side, d, box.longest_side()),
                      static_cast<int>(points.size())});
  }
  return points;
}

}  // namespace

Vector3 probe_of(const Corners& x, int side, int dimension, double size) {
  const Vector3 centre = facet_centre(x, side, dimension), outward = centre - x[side];
  return centre +
         std::min(same_place_of_cell, same_place_of_mesh * size / length(outward)) * outward;
}

Contact find_contact(const Draft& draft, const FacetTable& facets) {
  const int d = draft.dimension;
  const std::vector<CellSide> boundary = boundary_of(draft, facets);
  const PointTree tree(probes(draft, boundary), d);
  std::vector<char> covered(boundary.size());
  for (int c = 0; c < draft.cell_count(); ++c) {
    for_each_inside(corners_of(draft, c), d, tree, [&](int label) {
      if (boundary[label].cell != c) covered[label] = 1;
    });
  }
  const auto first = std::find(covered.begin(), covered.end(), 1);
  if (first == covered.end()) return {};
  const CellSide& facet = boundary[first - covered.begin()];
  return {static_cast<int>(std::count(first, covered.end(), 1)),
          facet_centre(corners_of(draft, facet.cell), facet.side, d)};
}

}  // namespace paraflux
