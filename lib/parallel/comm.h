// The ranks that share a problem, without MPI's or Trilinos's headers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace Teuchos {
template <typename Ordinal>
class Comm;
template <typename T>
class RCP;
}  // namespace Teuchos

namespace paraflux {

/// Whether Kokkos is running. Once it has been seen to run it is not started again, which would
/// corrupt the heap; and it cannot be asked whether it has been finalised.
bool notice_kokkos();

/// Cheap to copy. All but rank() and size() are collective, and cost nothing on one rank.
class Comm {
 public:
  /// One rank. MPI is never touched.
  Comm() = default;
  /// A duplicate of the host's communicator, given as a Fortran handle. It may outlive MPI.
  static Comm from_fortran(int handle);

  int rank() const { return rank_; }
  int size() const { return size_; }

  double sum(double value) const;
  double max(double value) const;
  double min(double value) const;
  std::int64_t sum(std::int64_t value) const;
  bool any(bool value) const;
  void sum(double* values, int count) const;
  void max(double* values, int count) const;
  /// The sum over the lower ranks.
  std::int64_t offset(std::int64_t value) const;

  /// Every rank's items, in the order of the ranks, on every rank. T is trivially copyable.
  template <typename T>
  std::vector<T> all_gather(const std::vector<T>& mine) const {
    return collect(mine, true);
  }
  /// The same on rank 0, and nothing on the others.
  template <typename T>
  std::vector<T> gather(const std::vector<T>& mine) const {
    return collect(mine, false);
  }
  /// Gives every rank the items of rank 0.
  template <typename T>
  void broadcast(std::vector<T>& items) const {
    if (size_ > 1) items = all_gather(rank_ == 0 ? items : std::vector<T>());
  }

  /// The message of the lowest rank whose message is not empty.
  std::string first_message(const std::string& mine) const {
    const bool first = min(mine.empty() ? size_ : rank_) == rank_;
    const std::vector<char> text =
        all_gather(std::vector<char>(mine.begin(), first ? mine.end() : mine.begin()));
    return {text.begin(), text.end()};
  }

  /// Runs `work`, which must not communicate. If it throws on any rank, all ranks throw an Error
  /// with the status and message of the lowest such rank.
  void agree(const std::function<void()>& work) const;

  /// For the files that use Trilinos. Starts Kokkos if nobody has. Hold a TrilinosLock.
  Teuchos::RCP<const Teuchos::Comm<int>> teuchos() const;

 private:
  struct Handle;

  template <typename T>
  std::vector<T> collect(const std::vector<T>& mine, bool everywhere) const {
    if (size_ == 1) return mine;
    std::vector<T> all;
    collect_bytes(mine.data(), mine.size(), sizeof(T), everywhere, [&all](std::size_t count) {
      all.resize(count);
      return static_cast<void*>(all.data());
    });
    return all;
  }
  void collect_bytes(const void* mine, std::size_t count, std::size_t item_bytes, bool everywhere,
                     const std::function<void*(std::size_t)>& allocate) const;

  std::shared_ptr<const Handle> handle_;  // null on one rank
  int rank_ = 0, size_ = 1;
};

}  // namespace paraflux
