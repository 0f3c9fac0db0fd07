#include "lib/linear/conductances.h"

#include <algorithm>

namespace paraflux {
namespace {

void link_rows(const StageMatrix& matrix, const Halo& halo, Conductances& graph) {
  const Pattern& pattern = *matrix.pattern;
  graph.neighbours.resize(pattern.starts[pattern.owned] - pattern.owned);
  graph.links.resize(graph.neighbours.size());
  for (int row = 0, count = 0; row < pattern.owned; ++row) {
    for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      const int column = pattern.columns[entry];
      if (column == row) continue;
      graph.neighbours[count] = column < halo.size() ? column : Conductances::fixed;
      graph.links[count++] = -matrix.last_stiffness(entry);
    }
    graph.starts[row + 1] = count;
  }
}

/// Between two unknowns, diffusion may have either sign. It shows in entries to the neighbours that
/// oppose the entry within the site, whereas those of a reaction agree with it. This gives each
/// unknown the factor that turns a row's entries into links: 1, -1 or 0.
void find_signs(const StageMatrix& matrix, const LevelSites& sites, const Halo& halo, int row,
                std::vector<float>& within, std::vector<float>& signs) {
  const Pattern& pattern = *matrix.pattern;
  std::fill(within.begin(), within.end(), 0.0F);
  std::fill(signs.begin(), signs.end(), 0.0F);
  for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
    const int column = pattern.columns[entry];
    if (column >= halo.size()) break;
    std::vector<float>& sums = sites.site_of(column) == sites.site_of(row) ? within : signs;
    sums[sites.unknown_of(column)] += matrix.last_stiffness(entry);
  }
  for (int k = 0; k < sites.unknowns(); ++k) {
    signs[k] = signs[k] < 0 ? -float(within[k] >= 0) : float(within[k] < 0);
  }
}

void link_sites(const StageMatrix& matrix, const LevelSites& sites, const Halo& halo,
                Conductances& graph) {
  const Pattern& pattern = *matrix.pattern;
  std::vector<int> link_to(sites.size(), -1);
  std::vector<float> within(sites.unknowns()), signs(sites.unknowns());
  const auto add = [&](int site, int neighbour, float link) {
    if (neighbour == Conductances::fixed || link_to[neighbour] < graph.starts[site]) {
      if (neighbour != Conductances::fixed) link_to[neighbour] = graph.links.size();
      graph.neighbours.push_back(neighbour);
      graph.links.push_back(link);
    } else {
      graph.links[link_to[neighbour]] += link;
    }
  };
  for (int site = 0; site < sites.owned(); ++site) {
    sites.for_each_row(site, [&](int row) {
      find_signs(matrix, sites, halo, row, within, signs);
      for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
        const int column = pattern.columns[entry];
        const float value = matrix.last_stiffness(entry);
        if (column >= halo.size()) {
          add(site, Conductances::fixed, std::max(0.0F, -value));
        } else if (sites.site_of(column) != site) {
          add(site, sites.site_of(column), signs[sites.unknown_of(column)] * value);
        }
      }
    });
    graph.starts[site + 1] = static_cast<int>(graph.links.size());
  }
}

}  // namespace

Conductances::Conductances(const StageMatrix& matrix, const LevelSites& sites, const Halo& halo)
    : starts(sites.owned() + 1) {
  sites.is_scalar() ? link_rows(matrix, halo, *this) : link_sites(matrix, sites, halo, *this);
}

}  // namespace paraflux
