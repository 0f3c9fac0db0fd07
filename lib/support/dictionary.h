// Stores equal runs of numbers once. The rows of a matrix on a regular mesh have few stencils,
// which then stay in the cache.
#pragma once

#include <cstring>
#include <string_view>
#include <vector>

#include "lib/support/array.h"

namespace paraflux {

template <typename T>
class Dictionary {
 public:
  /// Returns where the run starts in values(). It may miss an equal one, and store it again.
  std::ptrdiff_t add(const std::vector<T>& run) {
    const std::string_view bytes(reinterpret_cast<const char*>(run.data()), run.size() * sizeof(T));
    if (starts_.empty()) starts_.resize(remembered);
    std::size_t& start = starts_[std::hash<std::string_view>()(bytes) % remembered];
    if (start + run.size() > values_.size() ||
        (!run.empty() && std::memcmp(&values_[start], run.data(), bytes.size()) != 0)) {
      start = values_.size();
      values_.insert(values_.end(), run.begin(), run.end());
    }
    return static_cast<std::ptrdiff_t>(start);
  }

  /// Returns what to add to the starts that the other one gave.
  std::ptrdiff_t append(Dictionary other) {
    const auto shift = static_cast<std::ptrdiff_t>(values_.size());
    if (shift == 0) values_.swap(other.values_);
    values_.insert(values_.end(), other.values_.begin(), other.values_.end());
    return shift;
  }

  const T* values() const { return values_.data(); }
  void clear() { values_.clear(); }

 private:
  static constexpr std::size_t remembered = 4093;

  Array<T> values_;
  std::vector<std::size_t> starts_;  // [hash]
};

}  // namespace paraflux
