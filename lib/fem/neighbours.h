// Facets with a cell on each side, and how the two cells see them.
#pragma once

#include <vector>

#include "lib/fem/element.h"
#include "lib/mesh/mesh.h"

namespace paraflux {

/// The facets whose two cells this rank holds, joined periodic sides too. But for those, the cell
/// of lower id stands first.
std::vector<Join> shared_facets(const Mesh& mesh);

/// Those whose cells lie in different regions.
std::vector<Join> border_facets(const Mesh& mesh, const std::vector<int>& cell_regions);

/// The same facet, seen from its second cell.
Join reversed(const Join& facet, int dimension);

/// For each node of the element on the first cell's side of the facet: that node, and the node of
/// the second cell that lies in the same place.
std::vector<std::pair<int, int>> matching_nodes(const Element& element, const Join& facet);

/// From reference points of the first cell, on the facet, to those of the second.
std::vector<double> across(const Join& facet, const std::vector<double>& points, int dimension);

/// Calls visit(n) for each node of the element on the facet opposite the vertex `side`.
template <typename Visit>
void for_each_facet_node(const Element& element, int side, const Visit& visit) {
  for (int n = 0; n < element.size(); ++n) {
    if (element.nodes()[n][side] == 0) visit(n);
  }
}

}  // namespace paraflux
