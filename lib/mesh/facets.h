// Finds the cells on either side of a facet from its vertices.
#pragma once

#include <utility>

#include "lib/mesh/buckets.h"
#include "lib/mesh/draft.h"

namespace paraflux {

/// A facet, as one of its cells sees it.
struct CellSide {
  std::pair<int, int> others;  // the facet's second and third vertex, or 0
  int cell, side;
};

class FacetTable {
 public:
  explicit FacetTable(const Draft& draft);

  /// Calls visit(sides, count) for each facet, with its sides by ascending cell.
  template <typename Visit>
  void for_each(const Visit& visit) const {
    for (int vertex = 0; vertex + 1 < static_cast<int>(sides_.starts.size()); ++vertex) {
      const CellSide* last = sides_.begin(vertex);
      for (const CellSide* first = last; first != sides_.end(vertex); first = last) {
        while (last != sides_.end(vertex) && last->others == first->others) ++last;
        visit(first, static_cast<int>(last - first));
      }
    }
  }

  /// The first side of a facet, or null if no cell has that facet.
  const CellSide* find(const Simplex& facet) const;

 private:
  Buckets<CellSide> sides_;  // by the facet's first vertex
};

}  // namespace paraflux
