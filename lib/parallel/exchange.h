// Messages between neighbouring ranks, through Tpetra.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "lib/parallel/comm.h"

namespace paraflux {

/// A reusable plan that sends item i to the rank destinations[i], in any order. Items arrive
/// grouped by source rank, in the order in which that rank listed them. All calls are collective.
class Exchange {
 public:
  Exchange() = default;
  Exchange(const Comm& comm, const std::vector<int>& destinations);

  int arrivals() const { return arrivals_; }

  /// An item is `width` values of a trivially copyable T.
  template <typename T>
  std::vector<T> send(const std::vector<T>& items, int width = 1) const {
    std::vector<T> arrived(static_cast<std::size_t>(arrivals_) * width);
    send_bytes(items.data(), sizeof(T) * width, arrived.data());
    return arrived;
  }
  /// Answers each arrival. The answers come back in the order of `destinations`.
  template <typename T>
  std::vector<T> reply(const std::vector<T>& answers, int width = 1) const {
    std::vector<T> returned(order_.size() * width);
    reply_bytes(answers.data(), sizeof(T) * width, returned.data());
    return returned;
  }

  void send_bytes(const void* items, std::size_t item_bytes, void* arrived) const;
  void reply_bytes(const void* answers, std::size_t item_bytes, void* returned) const;

 private:
  struct Plan;
  std::shared_ptr<Plan> plan_;  // null on one rank
  std::vector<int> order_;      // the items by destination
  int arrivals_ = 0;
};

/// Keeps the ghost entries of a distributed array equal to their owners'. The array holds the
/// owned entries and then the ghosts, each `width` values wide. All calls are collective.
class Halo {
 public:
  /// No ghosts, on one rank.
  Halo() = default;
  /// Owned entries are numbered through the ranks in order; `ghosts` holds such numbers.
  Halo(const Comm& comm, int owned, const std::vector<std::int64_t>& ghosts);

  int owned() const { return owned_; }
  int size() const { return owned_ + static_cast<int>(ghosts_.size()); }  // owned and ghosts
  std::int64_t global_size() const { return starts_.back(); }
  std::int64_t global_index(int local) const {
    return local < owned_ ? first_ + local : ghosts_[local - owned_];
  }
  /// The rank that owns a global number.
  int owner(std::int64_t global) const;

  /// Copies owners' values to the ghosts. T is trivially copyable.
  template <typename T>
  void update(T* values, int width = 1) const {
    if (distributed()) update_bytes(values, sizeof(T) * width);
  }
  /// Adds ghosts' values to their owners'. T is float or double.
  template <typename T>
  void accumulate(T* values, int width = 1) const {
    if (!distributed()) return;
    const std::size_t stride = width;
    T* arrived = static_cast<T*>(buffer(sizeof(T) * stride));
    exchange_.send_bytes(values + owned_ * stride, sizeof(T) * stride, arrived);
    for (const int entry : shared_) {
      for (std::size_t i = 0; i < stride; ++i) values[entry * stride + i] += *arrived++;
    }
  }

 private:
  bool distributed() const { return starts_.size() > 2; }
  void update_bytes(void* values, std::size_t entry_bytes) const;
  void* buffer(std::size_t entry_bytes) const;

  int owned_ = 0;
  std::int64_t first_ = 0;
  std::vector<std::int64_t> starts_{0, 0};  // each rank's first number, then the total
  std::vector<std::int64_t> ghosts_;
  Exchange exchange_;        // from the ghosts to their owners
  std::vector<int> shared_;  // the owned entry of each arrival
  mutable std::vector<char> buffer_;
};

}  // namespace paraflux
