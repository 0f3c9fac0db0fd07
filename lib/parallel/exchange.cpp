#include "lib/parallel/exchange.h"

#include <Tpetra_Distributor.hpp>
#include <algorithm>
#include <cstring>
#include <numeric>

#include "lib/parallel/lock.h"

namespace paraflux {
namespace {

using Bytes = Kokkos::View<char*, Kokkos::HostSpace>;
using ConstBytes = Kokkos::View<const char*, Kokkos::HostSpace>;

void pack(const void* from, const std::vector<int>& entries, std::size_t bytes, void* to) {
  for (std::size_t i = 0; i < entries.size(); ++i) {
    std::memcpy(static_cast<char*>(to) + i * bytes,
                static_cast<const char*>(from) + entries[i] * bytes, bytes);
  }
}

}  // namespace

struct Exchange::Plan {
  explicit Plan(const Comm& ranks) : comm(ranks), distributor(ranks.teuchos()) {}

  Comm comm;  // keeps the communicator alive
  Tpetra::Distributor distributor;
  std::vector<char> sorted;  // Tpetra reverses only a plan whose items are grouped by rank
};

Exchange::Exchange(const Comm& comm, const std::vector<int>& destinations)
    : order_(destinations.size()), arrivals_(static_cast<int>(destinations.size())) {
  if (comm.size() == 1) return;
  std::iota(order_.begin(), order_.end(), 0);
  std::stable_sort(order_.begin(), order_.end(),
                   [&](int a, int b) { return destinations[a] < destinations[b]; });
  const TrilinosLock lock;
  Teuchos::Array<int> ranks;
  for (const int item : order_) ranks.push_back(destinations[item]);
  plan_ = std::shared_ptr<Plan>(new Plan(comm), [](const Plan* plan) {
    const TrilinosLock last_use;
    delete plan;
  });
  arrivals_ = static_cast<int>(plan_->distributor.createFromSends(ranks()));
}

void Exchange::send_bytes(const void* items, std::size_t item_bytes, void* arrived) const {
  if (!plan_) {
    std::copy_n(static_cast<const char*>(items), arrivals_ * item_bytes,
                static_cast<char*>(arrived));
    return;
  }
  std::vector<char>& sorted = plan_->sorted;
  sorted.resize(order_.size() * item_bytes);
  pack(items, order_, item_bytes, sorted.data());
  const TrilinosLock lock;
  plan_->distributor.doPostsAndWaits(ConstBytes(sorted.data(), sorted.size()), item_bytes,
                                     Bytes(static_cast<char*>(arrived), arrivals_ * item_bytes));
}

void Exchange::reply_bytes(const void* answers, std::size_t item_bytes, void* returned) const {
  if (!plan_) return send_bytes(answers, item_bytes, returned);
  std::vector<char>& sorted = plan_->sorted;
  sorted.resize(order_.size() * item_bytes);
  const TrilinosLock lock;
  plan_->distributor.doReversePostsAndWaits(
      ConstBytes(static_cast<const char*>(answers), arrivals_ * item_bytes), item_bytes,
      Bytes(sorted.data(), sorted.size()));
  for (std::size_t i = 0; i < order_.size(); ++i) {
    std::memcpy(static_cast<char*>(returned) + order_[i] * item_bytes, &sorted[i * item_bytes],
                item_bytes);
  }
}

Halo::Halo(const Comm& comm, int owned, const std::vector<std::int64_t>& ghosts)
    : owned_(owned), ghosts_(ghosts) {
  const std::vector<std::int64_t> counts = comm.all_gather(std::vector<std::int64_t>{owned});
  starts_.resize(counts.size() + 1);
  std::partial_sum(counts.begin(), counts.end(), starts_.begin() + 1);
  first_ = starts_[comm.rank()];
  std::vector<int> owners(ghosts.size());
  std::transform(ghosts.begin(), ghosts.end(), owners.begin(),
                 [this](std::int64_t ghost) { return owner(ghost); });
  exchange_ = Exchange(comm, owners);
  for (const std::int64_t wanted : exchange_.send(ghosts)) {
    shared_.push_back(static_cast<int>(wanted - first_));
  }
}

int Halo::owner(std::int64_t global) const {
  const auto next = std::upper_bound(starts_.begin(), starts_.end(), global);
  return static_cast<int>(next - starts_.begin()) - 1;
}

void* Halo::buffer(std::size_t entry_bytes) const {
  buffer_.resize(shared_.size() * entry_bytes);
  return buffer_.data();
}

void Halo::update_bytes(void* values, std::size_t entry_bytes) const {
  void* answers = buffer(entry_bytes);
  pack(values, shared_, entry_bytes, answers);
  exchange_.reply_bytes(answers, entry_bytes, static_cast<char*>(values) + owned_ * entry_bytes);
}

}  // namespace paraflux
