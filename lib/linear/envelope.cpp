#include "lib/linear/envelope.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace paraflux {
namespace {

std::vector<int> places_in(const Patches& patches, int rows) {
  std::vector<int> places(rows, -1);
  for (std::size_t i = 0; i < patches.rows.size(); ++i) places[patches.rows[i]] = i;
  return places;
}

/// Calls function(i, j) with the places of each entry that lies within a patch.
template <typename Function>
void for_each_entry(const Patches& patches, const std::vector<int>& places, const RowsView& pattern,
                    const Function& function) {
  for (int patch = 0; patch < patches.size(); ++patch) {
    const int begin = patches.starts[patch], end = patches.starts[patch + 1];
    for (int i = begin; i < end; ++i) {
      const int row = patches.rows[i];
      for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
        const int j = pattern.columns[entry] < pattern.rows ? places[pattern.columns[entry]] : -1;
        if (j >= begin && j < end) function(i, j);
      }
    }
  }
}

}  // namespace

void Patches::split(const RowsView& pattern) {
  std::vector<int> parts(rows.size());  // the first place of each place's part
  std::iota(parts.begin(), parts.end(), 0);
  std::vector<int> order = parts;
  const auto root = [&](int i) {
    while (parts[i] != i) i = parts[i] = parts[parts[i]];
    return i;
  };
  for_each_entry(*this, places_in(*this, pattern.rows), pattern, [&](int i, int j) {
    const int a = root(i), b = root(j);
    parts[std::max(a, b)] = std::min(a, b);
  });
  for (int& part : parts) part = parts[part];
  std::stable_sort(order.begin(), order.end(), [&](int i, int j) { return parts[i] < parts[j]; });
  Patches result;
  for (std::size_t k = 0; k < order.size(); ++k) {
    result.rows.push_back(rows[order[k]]);
    if (k + 1 == order.size() || parts[order[k + 1]] != parts[order[k]]) result.close();
  }
  *this = std::move(result);
}

Envelope::Envelope(Patches patches, const RowsView& pattern)
    : patches_(std::move(patches)), places_(places_in(patches_, pattern.rows)), firsts_(rows()) {
  std::iota(firsts_.begin(), firsts_.end(), 0);
  std::ptrdiff_t entries = 0;
  for_each_entry(patches_, places_, pattern, [&](int i, int j) {
    firsts_[i] = std::min(firsts_[i], j);
    firsts_[j] = std::min(firsts_[j], i);
    ++entries;
  });
  offsets_.resize(rows() + 1);
  for (int i = 0; i < rows(); ++i) offsets_[i + 1] = offsets_[i] + 2 * (i - firsts_[i]) + 1;
  fills_in_ = offsets_.back() > entries;
  for (int patch = 0; patch < patches_.size(); ++patch) {
    longest_ = std::max(longest_, patches_.starts[patch + 1] - patches_.starts[patch]);
  }
}

}  // namespace paraflux
