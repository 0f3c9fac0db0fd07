#include "lib/mesh/facets.h"

#include <algorithm>
#include <tuple>

namespace paraflux {

FacetTable::FacetTable(const Draft& draft)
    : sides_(draft.vertex_count(), [&draft](const auto& add) {
        for (int c = 0; c < draft.cell_count(); ++c) {
          for (int side = 0; side <= draft.dimension; ++side) {
            const auto vertex = [&](int i) { return draft.cells[c][i < side ? i : i + 1]; };
            add(vertex(0), {{vertex(1), vertex(2)}, c, side});
          }
        }
      }) {
  for (int v = 0; v < draft.vertex_count(); ++v) {
    std::sort(sides_.begin(v), sides_.end(v), [](const CellSide& a, const CellSide& b) {
      return std::tie(a.others, a.cell) < std::tie(b.others, b.cell);
    });
  }
}

const CellSide* FacetTable::find(const Simplex& facet) const {
  const std::pair<int, int> others(facet[1], facet[2]);
  const CellSide* end = sides_.end(facet[0]);
  const CellSide* found = std::partition_point(
      sides_.begin(facet[0]), end, [&](const CellSide& side) { return side.others < others; });
  return found != end && found->others == others ? found : nullptr;
}

}  // namespace paraflux
