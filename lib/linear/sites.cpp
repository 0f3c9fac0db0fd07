#include "lib/linear/sites.h"

#include <algorithm>
#include <numeric>
#include <unordered_map>
#include <utility>

namespace paraflux {
namespace {

/// An unknown without a flux has a row on each side of a border between regions. Both join the site
/// of an unknown that crosses the border, since they may react with it at any rate.
int node_of_site(const RowMap& rows, int row) {
  const int node = rows.node_of(row);
  for (int k = 0; k < rows.unknowns() && !rows.has_flux(rows.unknown_of(row)); ++k) {
    if (rows.has_flux(k)) return rows.node_of(rows.row(node, k));
  }
  return node;
}

LevelSites::Labels label(const RowMap& rows) {
  LevelSites::Labels labels;
  if (rows.unknowns() == 1) return labels;
  std::vector<int> site_at(rows.space().size(), -1);
  for (int row = 0, count = 0; row < rows.halo().owned(); ++row) {
    int& site = site_at[node_of_site(rows, row)];
    if (site < 0) site = count++;
    labels.sites.push_back(site);
    labels.unknowns.push_back(rows.unknown_of(row));
  }
  return labels;
}

}  // namespace

LevelSites::LevelSites(const RowMap& rows)
    : LevelSites(rows.unknowns(), label(rows), rows.halo(), rows.comm()) {}

LevelSites::LevelSites(int unknowns, Labels labels, const Halo& halo, const Comm& comm)
    : unknowns_(unknowns), owned_(halo.owned()), size_(halo.size()), labels_(std::move(labels)) {
  if (is_scalar()) return;
  const std::vector<int>& sites = labels_.sites;
  size_ = owned_ = sites.empty() ? 0 : *std::max_element(sites.begin(), sites.end()) + 1;
  starts_.resize(owned_ + 2);
  for (const int site : sites) ++starts_[site + 2];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  rows_.resize(sites.size());
  for (int row = 0; row < halo.owned(); ++row) rows_[starts_[sites[row] + 1]++] = row;
  if (comm.size() > 1) number_ghosts(halo, comm);
}

void LevelSites::number_ghosts(const Halo& halo, const Comm& comm) {
  labels_.unknowns.resize(halo.size());
  halo.update(labels_.unknowns.data());
  const std::int64_t first = comm.offset(owned_);
  std::vector<std::int64_t> global(halo.size());
  for (int row = 0; row < halo.owned(); ++row) global[row] = first + labels_.sites[row];
  halo.update(global.data());
  std::unordered_map<std::int64_t, int> known;
  for (int row = halo.owned(); row < halo.size(); ++row) {
    const auto [place, added] = known.try_emplace(global[row], size_);
    size_ += int{added};
    labels_.sites.push_back(place->second);
  }
}

}  // namespace paraflux
