#include "lib/mesh/contact.h"

#include <algorithm>
#include <set>

#include "lib/mesh/placing.h"
#include "lib/mesh/point_tree.h"
#include "lib/parallel/exchange.h"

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

/// A point just outside the centre of a facet, in a mesh of this size.
Vector3 probe_of(const Corners& x, int side, int dimension, double size) {
  const Vector3 centre = facet_centre(x, side, dimension), outward = centre - x[side];
  return centre +
         std::min(same_place_of_cell, same_place_of_mesh * size / length(outward)) * outward;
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

/// Calls visit(label) for each probe in a cell.
template <typename Visit>
void for_each_inside(const Corners& x, int dimension, const PointTree& probes, const Visit& visit) {
  constexpr double rounding = 1e-12;  // a probe on the facet between two cells lies in both
  Bounds3 box;
  for (int i = 0; i <= dimension; ++i) box.add(x[i]);
  probes.for_each_in(box, [&](const PointTree::Point& probe) {
    const std::array<double, 4> shares = barycentric(x, dimension, probe.x);
    if (*std::min_element(shares.begin(), shares.end()) >= -rounding) visit(probe.label);
  });
}

Corners corners_of(const Mesh& mesh, int cell) {
  Corners x{};
  for (int i = 0; i <= mesh.dimension; ++i)
    x[i] = Vector3::from(mesh.vertex(mesh.cell(cell)[i]), mesh.dimension);
  return x;
}

}  // namespace

bool has_contact(const Mesh& mesh, const Comm& comm) {
  const int d = mesh.dimension;
  Bounds3 own, whole;
  for (int v = 0; v < mesh.vertex_count(); ++v) own.add(Vector3::from(mesh.vertex(v), d));
  for (const auto* corner : {&mesh.lower, &mesh.upper}) whole.add(Vector3::from(corner->data(), d));
  const std::vector<Bounds3> boxes = comm.all_gather(std::vector{own});
  std::vector<PointTree::Point> points;
  std::vector<int> destinations;
  for (const Facet& facet : mesh.facets) {
    if (!facet.exterior || mesh.cell_owner(facet.cell) != comm.rank()) continue;
    const Vector3 probe =
        probe_of(corners_of(mesh, facet.cell), facet.side, d, whole.longest_side());
    for (int rank = 0; rank < comm.size(); ++rank) {
      if (!boxes[rank].holds(probe)) continue;
      points.push_back({probe, 0});
      destinations.push_back(rank);
    }
  }
  const PointTree tree(Exchange(comm, destinations).send(points), d);
  bool found = false;
  for (int c = 0; c < mesh.cell_count() && !found; ++c) {
    for_each_inside(corners_of(mesh, c), d, tree, [&found](int /*label*/) { found = true; });
  }
  return comm.any(found);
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
