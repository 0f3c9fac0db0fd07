#include "lib/assembly/sparsity.h"

#include <numeric>

#include "lib/support/error.h"

namespace paraflux {
namespace {

/// For each node, its places in Space::cell_nodes().
struct Incidence {
  explicit Incidence(const RowMap& rows)
      : starts(rows.size() + 2), places(rows.cell_rows(0).size()) {
    const std::vector<int>& nodes = rows.cell_rows(0);
    for (const int node : nodes) ++starts[node + 2];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (std::size_t place = 0; place < nodes.size(); ++place) {
      places[starts[nodes[place] + 1]++] = static_cast<int>(place);
    }
  }

  Array<int> starts, places;
};

}  // namespace

Sparsity::Sparsity(const RowMap& rows) {
  rows.comm().agree([&] { build(rows); });
}

void Sparsity::build(const RowMap& rows) {
  const unsigned n = rows.space().element().size();
  const int* cell_nodes = rows.cell_rows(0).data();
  const Incidence incidence(rows);
  positions.resize(rows.cell_rows(0).size() * n);
  pattern.owned = rows.halo().owned();
  pattern.starts.reserve(rows.size() + 1);
  pattern.diagonals.reserve(rows.size());
  pattern.columns.reserve(positions.size());  // untouched pages cost nothing

  std::vector<int> entry_of(rows.size(), -1);  // by column, for the row in hand
  std::vector<int> found;
  for (int row = 0; row < rows.size(); ++row) {
    const int* first = incidence.places.data() + incidence.starts[row];
    const int* last = incidence.places.data() + incidence.starts[row + 1];
    const int start = pattern.starts.back();
    found.resize(std::max<std::size_t>(found.size(), (last - first) * n + 1));
    int count = 0;
    for (const int* place = first; place != last; ++place) {
      const int* nodes = cell_nodes + *place / n * n;
      for (unsigned b = 0; b < n; ++b) {
        found[count] = nodes[b];
        count += static_cast<int>(entry_of[nodes[b]] < start);
        entry_of[nodes[b]] = start;
      }
    }
    if (count > UINT16_MAX) {
      refuse("mesh: a node has {} neighbours, and the limit is {}", count, UINT16_MAX);
    }
    pattern.columns.insert(pattern.columns.end(), found.begin(), found.begin() + count);
    pattern.close_row();
    for (int entry = start; entry < start + count; ++entry)
      entry_of[pattern.columns[entry]] = entry;
    for (const int* place = first; place != last; ++place) {
      const int* nodes = cell_nodes + *place / n * n;
      std::uint16_t* target = &positions[static_cast<std::size_t>(*place) * n];
      for (unsigned b = 0; b < n; ++b) target[b] = entry_of[nodes[b]] - start;
    }
  }
}

}  // namespace paraflux
