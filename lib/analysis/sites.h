// The points at which an expression is sampled on a subset of the mesh.
#pragma once

#include <vector>

#include "lib/analysis/subset.h"
#include "lib/fem/geometry.h"

namespace paraflux {

/// Points of the reference cell, with all that does not depend on the cell.
struct SitePattern {
  std::vector<double> weights;
  Basis basis;
  CellMap map;
};

struct Sites {
  Subset subset;
  std::vector<SitePattern> patterns;  // by the corner of a member
};

/// The points of a rule that is exact to `degree`, and if asked the nodes too, with weight 0.
/// A subset of vertices has only those.
Sites make_sites(const Space& space, Subset subset, int degree, bool with_nodes);

/// The degree of the rule for integrals that users ask for.
int report_rule_degree(const Space& space);

}  // namespace paraflux
