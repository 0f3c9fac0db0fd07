// Messages between neighbouring ranks, through Tpetra.
#pragma once

#include <cstdint>
#include <vector>

#include "lib/parallel/comm.h"

namespace paraflux {

/// A reusable plan that sends item i to the rank destinations[i], in any order. Items arrive
/// grouped by source rank, in the order in which that rank listed them. All calls are collective.
class Exchange {
 public:
  Exchange(const Comm& comm, const std::vector<int>& destinations);

  int arrivals() const;

  /// An item is `width` values of a trivially copyable T.
  template <typename T>
  std::vector<T> send(const std::vector<T>& items, int width = 1) const;
  /// Answers each arrival. The answers come back in the order of `destinations`.
  template <typename T>
  std::vector<T> reply(const std::vector<T>& answers, int width = 1) const;
};

/// Keeps the ghost entries of a distributed array equal to their owners'. The array holds the
/// owned entries and then the ghosts, each `width` values wide. All calls are collective.
class Halo {
 public:
  /// No ghosts, on one rank.
  Halo();
  /// Owned entries are numbered through the ranks in order; `ghosts` holds such numbers.
  Halo(const Comm& comm, int owned, const std::vector<std::int64_t>& ghosts);

  int owned() const;
  int size() const;  // owned and ghosts
  std::int64_t global_size() const;
  std::int64_t global_index(int local) const;
  /// The rank that owns a global number.
  int owner(std::int64_t global) const;

  /// Copies owners' values to the ghosts. T is trivially copyable.
  template <typename T>
  void update(T* values, int width = 1) const;
  /// Adds ghosts' values to their owners'. T is float or double.
  template <typename T>
  void accumulate(T* values, int width = 1) const;
};

}  // namespace paraflux
