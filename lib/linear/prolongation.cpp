#include "lib/linear/prolongation.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

/// Numbers the owned vertex rows. Every other site of a run comes first, so that a sweep's row
/// seldom waits for the last one.
Array<std::int64_t> number_vertices(const RowMap& rows, const LevelSites& sites,
                                    const Array<int>& places, Prolongation& result) {
  constexpr int run = 16;
  const Element& element = rows.space().element();
  const auto is_vertex = [&](int row) {
    return places[row] % element.size() <= element.dimension();
  };
  std::vector<int> vertices;
  for (int site = 0; site < sites.owned(); ++site) {
    const int before = result.coarse_owned;
    sites.for_each_row(site, [&](int row) { result.coarse_owned += int{is_vertex(row)}; });
    if (result.coarse_owned > before) vertices.push_back(site);
  }
  Array<std::int64_t> numbers(rows.size(), -1);
  std::int64_t next = rows.comm().offset(result.coarse_owned);
  const int count = static_cast<int>(vertices.size());
  for (int first = 0; first < count; first += run) {
    for (const int start : {first, first + 1}) {
      for (int i = start; i < std::min(count, first + run); i += 2) {
        sites.for_each_row(vertices[i], [&](int row) {
          numbers[row] = next++;
          if (sites.is_scalar()) return;
          result.coarse.sites.push_back(i);
          result.coarse.unknowns.push_back(sites.unknown_of(row));
        });
      }
    }
  }
  rows.halo().update(numbers.data());
  return numbers;
}

}  // namespace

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

Prolongation linear_prolongation(const RowMap& rows, const LevelSites& sites) {
  const Element& element = rows.space().element();
  const int n = element.size(), owned = rows.halo().owned();
  Array<int> places(rows.size());  // of each row in the cell rows of its unknown
  for (int k = 0; k < rows.unknowns(); ++k) {
    int place = 0;
    for (const int row : rows.cell_rows(k)) places[row] = place++;
  }
  Prolongation result;
  const Array<std::int64_t> coarse = number_vertices(rows, sites, places, result);

  result.starts.reserve(owned + 1);
  result.columns.reserve(2 * std::size_t(owned));
  result.weights.reserve(2 * std::size_t(owned));
  for (int row = 0; row < owned; ++row) {
    const int local = places[row] % n;
    const int* corners = &rows.cell_rows(rows.unknown_of(row))[places[row] - local];
    for (int corner = 0; corner <= element.dimension(); ++corner) {
      const int share = element.nodes()[local][corner];
      if (share == 0 || coarse[corners[corner]] < 0) continue;
      result.push(coarse[corners[corner]], float(share) / float(element.degree()));
    }
    result.close_row();
  }
  return result;
}

}  // namespace paraflux
