#include "lib/assembly/shares.h"

#include <algorithm>
#include <numeric>

#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// A worker's share has at least this many nodes of cells, which pays for waking it.
constexpr std::int64_t least_share = 4096;

}  // namespace

void Shares::divide(const Integrand& f, const Selection& cells, const RowMap& rows) {
  all_ = cells;
  const std::int64_t most =
      std::clamp<std::int64_t>(std::int64_t{cells.size} * f.nodes / least_share, 1, UINT8_MAX);
  const int workers = static_cast<int>(std::min<std::int64_t>(worker_count(), most));
  if (workers == count()) return;
  places_.assign(workers > 1 ? workers : 0, {});
  if (workers == 1) return;

  const auto place_of = [&](int i) { return cells.members != nullptr ? cells.members[i] : i; };
  const auto rows_at = [&](int place) {
    return f.test_rows + std::ptrdiff_t{f.indices != nullptr ? f.indices[place] : place} * f.nodes;
  };
  // Runs of nodes with about equal numbers of visits.
  std::vector<std::int64_t> visits(rows.space().size() + 1);
  for (int i = 0; i < cells.size; ++i) ++visits[rows.node_of(rows_at(place_of(i))[0]) + 1];
  std::partial_sum(visits.begin(), visits.end(), visits.begin());
  owners_.resize(rows.size());
  const double scale = workers / double(visits.back() + 1);
  for (int row = 0; row < rows.size(); ++row) {
    owners_[row] = static_cast<std::uint8_t>(double(visits[rows.node_of(row)]) * scale);
  }
  in_ranges(workers, 1, [&](int /*worker*/, int begin, int end) {
    for (int owner = begin; owner < end; ++owner) {
      const auto is_own = [&](int row) { return owners_[row] == owner; };
      std::vector<int> own;
      for (int i = 0; i < cells.size; ++i) {
        const int* const touched = rows_at(place_of(i));
        if (std::any_of(touched, touched + f.nodes, is_own)) own.push_back(place_of(i));
      }
      places_[owner] = std::move(own);
    }
  });
}

Selection Shares::of(int worker) const {
  if (places_.empty()) return all_;
  return {static_cast<int>(places_[worker].size()), places_[worker].data(), owners_.data(), worker};
}

}  // namespace paraflux
