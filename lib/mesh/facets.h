// Finds the cells on either side of a facet from its vertices.
#pragma once

#include "lib/mesh/buckets.h"
#include "lib/mesh/draft.h"

namespace paraflux {

/// A facet, as one of its cells sees it.
struct CellSide {
  int cell;
  std::uint8_t side;
  bool is_first;  // of the sides of its facet
};

class FacetTable {
 public:
  /// The draft's cells must outlive the table.
  explicit FacetTable(const Draft& draft);

  /// Calls visit(sides, count) for each facet, with its sides by ascending cell.
  template <typename Visit>
  void for_each(const Visit& visit) const {
    const CellSide *last = sides_.items.data(), *end = last + sides_.items.size();
    for (const CellSide* first = last; first != end; first = last) {
      for (++last; last != end && !last->is_first;) ++last;
      visit(first, static_cast<int>(last - first));
    }
  }

  /// The first side of a facet, or null if no cell has that facet.
  const CellSide* find(const Simplex& facet) const;

  Simplex vertices_of(const CellSide& facet) const {
    Simplex vertices{};
    for (int i = 0; i < 3; ++i) vertices[i] = cells_[facet.cell][i < facet.side ? i : i + 1];
    return vertices;
  }

 private:
  const std::vector<Simplex>& cells_;
  Buckets<CellSide> sides_;  // by the facet's first vertex, and then by its others
};

}  // namespace paraflux
