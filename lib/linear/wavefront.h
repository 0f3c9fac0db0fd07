// Shares a Gauss-Seidel sweep among threads, without changing its result.
#pragma once

#include <atomic>
#include <functional>
#include <vector>

#include "lib/linear/level_kernels.h"

namespace paraflux {

/// The owned rows stand in chunks, and the chunks in layers, such as the planes of a grid. Each
/// worker takes the same part of every layer, so that few values pass between cores. A chunk waits
/// until those that it is coupled to have had their turn, so each worker follows behind the last.
class Wavefront {
 public:
  using Task = std::function<void(int chunk)>;

  explicit Wavefront(const Pattern& pattern);

  /// Runs `relax` on all chunks, as if in that order. Going forward, `follow` may run on each
  /// chunk soon after `relax` has run on all its neighbours, while its rows are still in the cache.
  void sweep(SweepOrder order, const Task& relax, const Task& follow = {});

  RowRange rows_of(int chunk) const { return {bounds_[chunk], bounds_[chunk + 1]}; }
  /// The first row of each chunk, and the end of the last.
  const std::vector<int>& bounds() const { return bounds_; }

 private:
  void work_alone(SweepOrder order, const Task& relax, const Task& follow) const;
  int chunks() const { return static_cast<int>(places_.size()); }
  void cut(const Pattern& pattern);
  void cut_layer(int first, int end);
  void connect(const Pattern& pattern);
  bool neighbours_are_done(int chunk, int first, int last) const;
  void work(int worker, int workers, SweepOrder order, const Task& relax, const Task& follow);

  std::vector<int> bounds_;    // [chunk]
  std::vector<float> places_;  // [chunk]: of its middle within its layer, between 0 and 1
  bool has_layers_ = false;
  std::vector<std::vector<int>> neighbours_;  // [chunk], ascending
  struct alignas(64) Mark {
    std::atomic<unsigned> sweep = 0;
  };
  std::vector<Mark> done_;  // [chunk]: the last sweep that has passed it
  unsigned sweeps_ = 0;
};

}  // namespace paraflux
