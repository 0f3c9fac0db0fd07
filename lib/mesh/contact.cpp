#include "lib/mesh/contact.h"

#include <algorithm>
#include <set>

#include "lib/mesh/placing.h"
#include "lib/mesh/point_tree.h"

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

/// A point just outside the centre of each facet.
std::vector<PointTree::Point> probes(const Draft& draft, const std::vector<CellSide>& boundary) {
  const int d = draft.dimension;
  Bounds3 box;
  for (int v = 0; v < draft.vertex_count(); ++v) box.add(Vector3::from(draft.vertex(v), d));
  std::vector<PointTree::Point> points;
  points.reserve(boundary.size());
  for (const CellSide& facet : boundary) {
    const Corners x = corners_of(draft, facet.cell);
    const Vector3 centre = facet_centre(x, facet.side, d), outward = centre - x[facet.side];
    const double step =
        std::min(same_place_of_cell, same_place_of_mesh * box.longest_side() / length(outward));
    points.push_back({centre + step * outward, static_cast<int>(points.size())});
  }
  return points;
}

}  // namespace

Contact find_contact(const Draft& draft, const FacetTable& facets) {
  constexpr double rounding = 1e-12;  // a probe on the facet between two cells lies in both
  const int d = draft.dimension;
  const std::vector<CellSide> boundary = boundary_of(draft, facets);
  const PointTree tree(probes(draft, boundary), d);
  std::vector<char> covered(boundary.size());
  for (int c = 0; c < draft.cell_count(); ++c) {
    const Corners x = corners_of(draft, c);
    Bounds3 box;
    for (int i = 0; i <= d; ++i) box.add(x[i]);
    tree.for_each_in(box, [&](const PointTree::Point& probe) {
      if (boundary[probe.label].cell == c) return;
      const std::array<double, 4> shares = barycentric(x, d, probe.x);
      if (*std::min_element(shares.begin(), shares.end()) >= -rounding) covered[probe.label] = 1;
    });
  }
  const auto first = std::find(covered.begin(), covered.end(), 1);
  if (first == covered.end()) return {};
  const CellSide& facet = boundary[first - covered.begin()];
  return {static_cast<int>(std::count(first, covered.end(), 1)),
          facet_centre(corners_of(draft, facet.cell), facet.side, d)};
}

}  // namespace paraflux
