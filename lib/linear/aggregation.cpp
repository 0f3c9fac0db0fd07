// Smoothed aggregation (Vanek, Mandel and Brezina 1996) on the graph of the sites.
#include <algorithm>
#include <bitset>
#include <cmath>
#include <numeric>
#include <optional>
#include <unordered_map>
#include <utility>

#include "lib/linear/conductances.h"
#include "lib/linear/prolongation.h"
#include "lib/packages/aggregates.h"

namespace paraflux {
namespace {

/// Of the largest link. It keeps the sites connected where the flux degenerates, since the
/// hierarchy must still serve when a front arrives there.
constexpr float least_link = 1e-9F;
/// Of the geometric mean of the two sites' totals. Aggregates do not cross weaker links.
constexpr float weak_link = 0.03F;
/// 4/3 over the bound of 2 on the eigenvalues of a scaled M-matrix.
constexpr float damping = 2.0F / 3;
/// Of a row's largest weight. Thinner rows make cheaper coarse matrices.
constexpr float least_weight = 0.15F;

/// Sites on a rank from which MueLu aggregates. Loading it takes 0.1 s and 40 MB, which is over a
/// tenth of a short run on fewer.
constexpr double muelu_sites = 100000;

/// Leaves only the strong links, scaled to at most 1. A site that has none keeps its best.
void keep_strong_links(Conductances& graph, const LevelSites& sites, const Halo& halo,
                       const Comm& comm) {
  auto& [starts, neighbours, links] = graph;
  float largest = 0;
  for (const float link : links) largest = std::max(largest, link);
  const double most = comm.max(largest);
  const auto scale = static_cast<float>(most > 1e-30 ? 1 / most : 1);
  Array<float> roots(sites.size());  // of each site's total
  for (int site = 0; site < sites.owned(); ++site) {
    float total = 0;
    for (int k = starts[site]; k < starts[site + 1]; ++k) {
      total += links[k] = std::max(least_link, links[k] * scale);
    }
    roots[site] = std::sqrt(total);
  }
  sites.update(halo, roots.data());

  int kept = 0;
  for (int site = 0, first = 0; site < sites.owned(); ++site) {
    int best = -1;
    for (int k = first; k < starts[site + 1]; ++k) {
      if (neighbours[k] == Conductances::fixed) continue;
      if (links[k] > weak_link * roots[site] * roots[neighbours[k]]) {
        neighbours[kept] = neighbours[k];
        links[kept++] = links[k];
      } else if (best < 0 || links[k] > links[best]) {
        best = k;
      }
    }
    if (kept == starts[site] && best >= 0) {
      neighbours[kept] = neighbours[best];
      links[kept++] = links[best];
    }
    first = std::exchange(starts[site + 1], kept);
  }
}

/// A site whose neighbours are all free takes them. The others join their best neighbour.
/// Returns the number of aggregates, which stay within a rank.
int form_aggregates(const Conductances& graph, int owned, Array<std::int64_t>& aggregates) {
  int count = 0;
  const auto for_each_link = [&](int site, const auto& function) {
    for (int k = graph.starts[site]; k < graph.starts[site + 1]; ++k) {
      if (graph.neighbours[k] < owned) function(graph.neighbours[k], graph.links[k]);
    }
  };
  for (int site = 0; site < owned; ++site) {
    if (aggregates[site] >= 0 || graph.starts[site] == graph.starts[site + 1]) continue;
    bool is_free = true;
    for_each_link(site, [&](int other, float) { is_free = is_free && aggregates[other] < 0; });
    if (!is_free) continue;
    for_each_link(site, [&](int other, float) { aggregates[other] = count; });
    aggregates[site] = count++;
  }
  const Array<std::int64_t> cores = aggregates;
  for (int site = 0; site < owned; ++site) {
    if (cores[site] >= 0) continue;
    float best = 0;
    for_each_link(site, [&](int other, float link) {
      if (cores[other] < 0 || link <= best) return;
      best = link;
      aggregates[site] = cores[other];
    });
  }
  return count;
}

/// From aggregates to sites: one damped Jacobi step on the indicator of each aggregate.
Prolongation own_aggregation(const Conductances& graph, const LevelSites& sites, const Halo& halo,
                             const Comm& comm) {
  Prolongation p;
  Array<std::int64_t> aggregates(sites.size(), -1);
  p.coarse_owned = form_aggregates(graph, sites.owned(), aggregates);
  const std::int64_t first = comm.offset(p.coarse_owned);
  for (std::int64_t& number : aggregates) number += number >= 0 ? first : 0;
  sites.update(halo, aggregates.data());

  const auto add = [&](std::int64_t column, float weight) {
    if (column < 0) return;
    const auto known = std::find(p.columns.begin() + p.starts.back(), p.columns.end(), column);
    if (known == p.columns.end()) return p.push(column, weight);
    p.weights[known - p.columns.begin()] += weight;
  };
  for (int site = 0; site < sites.owned(); ++site) {
    float total = 0;
    for (int k = graph.starts[site]; k < graph.starts[site + 1]; ++k) total += graph.links[k];
    add(aggregates[site], 1 - damping);
    for (int k = graph.starts[site]; k < graph.starts[site + 1]; ++k) {
      add(aggregates[graph.neighbours[k]], damping * graph.links[k] / total);
    }
    p.close_row();
  }
  return p;
}

/// The same by MueLu, if it can be loaded.
std::optional<Prolongation> muelu_aggregation(const Conductances& graph, const LevelSites& sites,
                                              const Halo& halo, const Comm& comm) {
  SparseMatrix laplacian;
  laplacian.starts.reserve(sites.owned() + 1);
  laplacian.columns.reserve(graph.starts.back() + sites.owned());
  laplacian.values.reserve(graph.starts.back() + sites.owned());
  std::vector<std::pair<int, double>> row;
  for (int site = 0; site < sites.owned(); ++site) {
    row.assign(1, {site, least_link * least_link});
    for (int k = graph.starts[site]; k < graph.starts[site + 1]; ++k) {
      row.emplace_back(graph.neighbours[k], -graph.links[k]);
      row[0].second += graph.links[k];
    }
    std::sort(row.begin(), row.end());
    for (const auto& [column, value] : row) {
      laplacian.columns.push_back(column);
      laplacian.values.push_back(value);
    }
    laplacian.starts.push_back(laplacian.columns.size());
  }
  std::vector<std::int64_t> numbers(sites.size());
  std::iota(numbers.begin(), numbers.end(), comm.offset(sites.owned()));
  sites.update(halo, numbers.data());
  const Halo layout(comm, sites.owned(), {numbers.begin() + sites.owned(), numbers.end()});
  const std::optional<SmoothedAggregates> found = smoothed_aggregates(laplacian, layout, comm);
  if (!found) return std::nullopt;
  Prolongation p{found->coarse_owned,
                 {found->starts.begin(), found->starts.end()},
                 {found->columns.begin(), found->columns.end()},
                 {found->weights.begin(), found->weights.end()},
                 {}};
  p.starts.resize(sites.owned() + 1, p.starts.back());
  return p;
}

/// What the Jacobi step leaves of a constant in a row beside fixed ones. On a coarse level, the
/// row's sum is all that remains of those. In a system, a sum that outweighs the links is a
/// reaction, whose partners must be interpolated alike.
float boundary_factor(const StageMatrix& matrix, const LevelSites& sites, const Halo& halo,
                      int row) {
  const Pattern& pattern = *matrix.pattern;
  float sink = 0, links = 0;
  for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
    const int column = pattern.columns[entry];
    if (column < halo.size() && sites.site_of(column) == sites.site_of(row)) continue;
    (column < halo.size() ? links : sink) += std::max(0.0F, -matrix.last_stiffness(entry));
  }
  const float sum = matrix.last_sum(row);
  if (sum > 0 && (sites.is_scalar() || sum < links)) sink += sum;
  return sink > 0 ? 1 - damping * sink / (sink + links) : 1;
}

/// The rows of an aggregate: one for each unknown that has a row inside it.
struct CoarseSite {
  std::int64_t first_row = 0;
  std::bitset<64> unknowns;

  std::int64_t row_of(int unknown) const {
    return first_row + static_cast<std::int64_t>((unknowns << (64 - unknown)).count());
  }
};

/// Makes the columns of `p` local, and labels the coarse rows of `result`.
std::vector<CoarseSite> number_coarse_sites(Prolongation& p, const LevelSites& sites,
                                            const Comm& comm, Prolongation& result) {
  constexpr float least_own_weight = 0.9F * (1 - damping);
  const std::int64_t first = comm.offset(p.coarse_owned);
  std::vector<std::int64_t> ghosts;
  std::unordered_map<std::int64_t, std::int64_t> known;
  for (std::int64_t& column : p.columns) {
    if (column >= first && column < first + p.coarse_owned) {
      column -= first;
    } else {
      const auto [place, added] = known.try_emplace(column, p.coarse_owned + ghosts.size());
      if (added) ghosts.push_back(column);
      column = place->second;
    }
  }
  std::vector<CoarseSite> coarse(p.coarse_owned + ghosts.size());
  for (int site = 0; site < sites.owned(); ++site) {
    for (int k = p.starts[site]; k < p.starts[site + 1]; ++k) {
      if (p.weights[k] < least_own_weight) continue;
      sites.for_each_row(site,
                         [&](int r) { coarse[p.columns[k]].unknowns.set(sites.unknown_of(r)); });
    }
  }
  for (int site = 0; site < p.coarse_owned; ++site) {
    coarse[site].first_row = result.coarse_owned;
    for (int unknown = 0; unknown < sites.unknowns(); ++unknown) {
      if (!coarse[site].unknowns[unknown]) continue;
      ++result.coarse_owned;
      result.coarse.sites.push_back(site);
      result.coarse.unknowns.push_back(unknown);
    }
  }
  const std::int64_t first_row = comm.offset(result.coarse_owned);
  for (CoarseSite& site : coarse) site.first_row += first_row;
  Halo(comm, p.coarse_owned, ghosts).update(coarse.data());
  return coarse;
}

/// Gives each row the weights of its site.
Prolongation spread_over_rows(Prolongation p, const LevelSites& sites, const Halo& halo,
                              const Comm& comm) {
  Prolongation result;
  const std::vector<CoarseSite> coarse = number_coarse_sites(p, sites, comm, result);
  for (int row = 0; row < halo.owned(); ++row) {
    const int site = sites.site_of(row), unknown = sites.unknown_of(row);
    for (int k = p.starts[site]; k < p.starts[site + 1]; ++k) {
      const CoarseSite& target = coarse[p.columns[k]];
      if (target.unknowns[unknown]) result.push(target.row_of(unknown), p.weights[k]);
    }
    result.close_row();
  }
  return result;
}

}  // namespace

Prolongation aggregate(const StageMatrix& matrix, const LevelSites& sites, const Halo& halo,
                       const Comm& comm) {
  Conductances graph(matrix, sites, halo);
  keep_strong_links(graph, sites, halo, comm);
  std::optional<Prolongation> found;
  if (comm.max(sites.owned()) >= muelu_sites) found = muelu_aggregation(graph, sites, halo, comm);
  Prolongation p = found ? std::move(*found) : own_aggregation(graph, sites, halo, comm);
  p.thin(least_weight);
  if (!sites.is_scalar()) p = spread_over_rows(std::move(p), sites, halo, comm);
  for (int row = 0; row < halo.owned(); ++row) {
    const float factor = boundary_factor(matrix, sites, halo, row);
    for (int k = p.starts[row]; k < p.starts[row + 1]; ++k) p.weights[k] *= factor;
  }
  return p;
}

}  // namespace paraflux
