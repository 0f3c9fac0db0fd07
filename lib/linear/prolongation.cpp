#include "lib/linear/prolongation.h"

#include <algorithm>
#include <cmath>

namespace paraflux {

void Prolongation::thin(float fraction) {
  int kept = 0, first = 0;
  for (std::size_t row = 1; row < starts.size(); ++row) {
    const int last = starts[row];
    float largest = 0, sum = 0, kept_sum = 0;
    for (int k = first; k < last; ++k) largest = std::max(largest, std::abs(weights[k]));
    for (int k = first; k < last; ++k) {
      sum += weights[k];
      if (std::abs(weights[k]) <= fraction * largest) continue;
      kept_sum += weights[kept] = weights[k];
      columns[kept++] = columns[k];
    }
    for (int k = starts[row - 1]; k < kept && kept_sum != 0; ++k) weights[k] *= sum / kept_sum;
    starts[row] = kept;
    first = last;
  }
  columns.resize(kept);
  weights.resize(kept);
}

Prolongation linear_prolongation(const RowMap& rows) {
  const Element& element = rows.space().element();
  const int n = element.size(), corners = element.dimension() + 1, owned = rows.halo().owned();
  const std::vector<int>& cell_nodes = rows.cell_rows(0);

  Array<int> place(rows.size());  // of each node in cell_nodes
  for (std::size_t i = 0; i < cell_nodes.size(); ++i) place[cell_nodes[i]] = static_cast<int>(i);

  Prolongation result;
  Array<std::int64_t> coarse(rows.size(), -1);
  std::vector<int> vertices;
  for (int node = 0; node < owned; ++node) {
    if (place[node] % n < corners) vertices.push_back(node);
  }
  const int count = result.coarse_owned = static_cast<int>(vertices.size());
  // Every other vertex of a run comes first, so that a sweep's row seldom waits for the last one.
  constexpr int run = 16;
  std::int64_t next = rows.comm().offset(count);
  for (int first = 0; first < count; first += run) {
    for (const int start : {first, first + 1}) {
      for (int i = start; i < std::min(count, first + run); i += 2) coarse[vertices[i]] = next++;
    }
  }
  rows.halo().update(coarse.data());

  result.starts.reserve(owned + 1);
  for (int node = 0; node < owned; ++node) {
    const int local = place[node] % n;
    for (int corner = 0; corner < corners; ++corner) {
      const int share = element.nodes()[local][corner];
      const std::int64_t column = coarse[cell_nodes[place[node] - local + corner]];
      if (share == 0 || column < 0) continue;
      result.columns.push_back(column);
      result.weights.push_back(static_cast<float>(share) / static_cast<float>(element.degree()));
    }
    result.starts.push_back(static_cast<int>(result.columns.size()));
  }
  return result;
}

}  // namespace paraflux
