// Groups items by a small integer key in linear time.
#pragma once

#include <numeric>
#include <vector>

namespace paraflux {

/// The items of key k are items[starts[k]] up to items[starts[k + 1]], in the order given.
template <typename T>
struct Buckets {
  /// Calls `produce(add)` twice; each time it must call add(key, item) for the same items.
  template <typename Produce>
  Buckets(int keys, const Produce& produce) : starts(keys + 2, 0) {
    produce([this](int key, const T&) { ++starts[key + 2]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    items.resize(starts.back());
    produce([this](int key, const T& item) { items[starts[key + 1]++] = item; });
    starts.pop_back();
  }

  T* begin(int key) { return items.data() + starts[key]; }
  T* end(int key) { return begin(key + 1); }
  const T* begin(int key) const { return items.data() + starts[key]; }
  const T* end(int key) const { return begin(key + 1); }
  std::size_t size(int key) const { return starts[key + 1] - starts[key]; }

  std::vector<std::size_t> starts;
  std::vector<T> items;
};

}  // namespace paraflux
