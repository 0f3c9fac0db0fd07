// What the solvers of one problem share: its blueprint, and for a small problem its engines too.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "lib/simulation/engine.h"

namespace paraflux {

struct Refinement;
namespace columns {
class ColumnModel;
}  // namespace columns

/// An engine is many times the size of a small problem's state. So when such a problem has many
/// solvers, each keeps only its state, and borrows an engine for the time of a call. Any thread may
/// call.
class EnginePool {
 public:
  /// `work` is what the blueprint took.
  explicit EnginePool(Blueprint blueprint, const Statistics& work = {},
                      std::shared_ptr<const Refinement> refinement = nullptr);
  ~EnginePool();
  /// Collective. Builds the mesh and the model.
  static std::shared_ptr<EnginePool> build(Settings settings, const Comm& comm);

  const Blueprint& blueprint() const { return blueprint_; }
  /// Null unless the mesh has adapted.
  const std::shared_ptr<const Refinement>& refinement() const { return refinement_; }

  bool can_lend() const { return can_lend_; }
  /// Null unless the compact stepper can take the problem. It is built on first need.
  const columns::ColumnModel* column_model() const;

  struct Admission {
    bool borrows;     // or else it keeps an engine of its own
    Statistics work;  // for the first solver
  };
  /// Counts a new solver.
  Admission admit();

  /// One that was given back, by this thread if possible; or null.
  std::unique_ptr<Engine> borrow();
  void give_back(std::unique_ptr<Engine> engine);

 private:
  struct Idle {
    std::unique_ptr<Engine> engine;
    std::thread::id last_user;
  };

  const Blueprint blueprint_;
  const Statistics work_;
  const bool can_lend_;
  const std::shared_ptr<const Refinement> refinement_;
  mutable std::once_flag column_model_built_;
  mutable std::unique_ptr<columns::ColumnModel> column_model_;
  std::atomic<std::int64_t> solvers_ = 0;
  std::mutex mutex_;
  std::vector<Idle> idle_;
};

/// Lets the solvers of a problem find the pool of those that are still alive. Any thread may call.
/// A copy starts empty.
class PoolCache {
 public:
  PoolCache() = default;
  PoolCache(const PoolCache& /*other*/) {}
  PoolCache& operator=(const PoolCache&) = delete;

  /// Collective. A new pool if a file that the settings name has changed.
  std::shared_ptr<EnginePool> pool_for(Settings settings, const Comm& comm);
  /// The problem has changed.
  void clear();

 private:
  std::mutex mutex_;
  std::weak_ptr<EnginePool> pool_;
  std::uint64_t files_ = 0;
};

}  // namespace paraflux
