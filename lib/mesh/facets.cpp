#include "lib/mesh/facets.h"

#include <algorithm>
#include <utility>

namespace paraflux {
namespace {

/// Orders facets that have the same first vertex.
std::uint64_t key_of(const Simplex& facet) {
  return static_cast<std::uint64_t>(facet[1]) << 32 | static_cast<std::uint64_t>(facet[2]);
}

}  // namespace

FacetTable::FacetTable(const Draft& draft)
    : cells_(draft.cells), sides_(draft.vertex_count(), [&draft](const auto& add) {
        for (int c = 0; c < draft.cell_count(); ++c) {
          for (int side = 0; side <= draft.dimension; ++side) {
            add(draft.cells[c][side == 0 ? 1 : 0], {c, static_cast<std::uint8_t>(side), true});
          }
        }
      }) {
  std::vector<std::pair<std::uint64_t, CellSide>> keyed;
  for (int v = 0; v < draft.vertex_count(); ++v) {
    keyed.clear();
    std::for_each(sides_.begin(v), sides_.end(v), [&](const CellSide& side) {
      keyed.emplace_back(key_of(vertices_of(side)), side);
    });
    std::sort(keyed.begin(), keyed.end(), [](const auto& a, const auto& b) {
      return std::pair(a.first, a.second.cell) < std::pair(b.first, b.second.cell);
    });
    for (std::size_t i = 0; i < keyed.size(); ++i) {
      sides_.begin(v)[i] = keyed[i].second;
      sides_.begin(v)[i].is_first = i == 0 || keyed[i].first != keyed[i - 1].first;
    }
  }
}

const CellSide* FacetTable::find(const Simplex& facet) const {
  const CellSide* end = sides_.end(facet[0]);
  const CellSide* found = std::partition_point(
      sides_.begin(facet[0]), end,
      [&](const CellSide& side) { return key_of(vertices_of(side)) < key_of(facet); });
  return found != end && vertices_of(*found) == facet ? found : nullptr;
}

}  // namespace paraflux
