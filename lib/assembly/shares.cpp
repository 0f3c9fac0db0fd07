#include "lib/assembly/shares.h"

#include <algorithm>
#include <numeric>

#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// A worker's share has at least this many nodes of cells, which pays for waking it.
constexpr std::int64_t least_share = 4096;

}  // namespace

void Shares::divide(const Integrand& f, const RowMap& rows) {
  size_ = f.size;
  const std::int64_t most =
      std::clamp<std::int64_t>(std::int64_t{f.size} * f.nodes / least_share, 1, UINT8_MAX);
  const int workers = static_cast<int>(std::min<std::int64_t>(worker_count(), most));
  if (workers == count()) return;
  places_.assign(workers > 1 ? workers : 0, {});
  if (workers == 1) return;

  const auto rows_at = [&](int place) {
    return f.test_rows + std::ptrdiff_t{f.indices != nullptr ? f.indices[place] : place} * f.nodes;
  };
  // Runs of nodes with equal numbers of visits.
  std::vector<std::int64_t> visits(rows.space().size() + 1);
  for (int place = 0; place < f.size; ++place) {
    std::for_each_n(rows_at(place), f.nodes, [&](int row) { ++visits[rows.node_of(row) + 1]; });
  }
  std::partial_sum(visits.begin(), visits.end(), visits.begin());
  owners_.resize(rows.size());
  for (int row = 0; row < rows.size(); ++row) {
    owners_[row] = visits[rows.node_of(row)] * workers / (visits.back() + 1);
  }
  for (int place = 0; place < f.size; ++place) {
    std::for_each_n(rows_at(place), f.nodes, [&](int row) {
      std::vector<int>& own = places_[owners_[row]];
      if (own.empty() || own.back() != place) own.push_back(place);
    });
  }
}

Selection Shares::of(int worker) const {
  if (places_.empty()) return {size_};
  return {static_cast<int>(places_[worker].size()), places_[worker].data(), owners_.data(), worker};
}

}  // namespace paraflux
