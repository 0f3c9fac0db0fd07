// Finds parts of a mesh that touch or overlap without sharing nodes.
#pragma once

#include "lib/mesh/facets.h"
#include "lib/mesh/point_tree.h"
#include "lib/mesh/vector.h"

namespace paraflux {

struct Contact {
  int facets = 0;   // of the boundary, that have a cell right behind them
  Vector3 place{};  // the centre of one
};

/// Cells count as straight. Joined periodic sides are no boundary.
Contact find_contact(const Draft& draft, const FacetTable& facets);

/// A point just outside the centre of a facet, in a mesh of this size.
Vector3 probe_of(const Corners& x, int side, int dimension, double size);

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

}  // namespace paraflux
