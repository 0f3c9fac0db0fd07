// Solves the stage system of one level exactly: in 1D, on small meshes, and on the coarsest level.
#pragma once

#include <vector>

#include "lib/linear/level_kernels.h"
#include "lib/parallel/exchange.h"

namespace paraflux {

/// Every rank gathers the whole matrix and factors it in nearly the order of the nodes, which the
/// mesh has made narrow. All calls are collective.
class DirectSolver {
 public:
  DirectSolver(const Pattern& pattern, const Halo& halo, const Comm& comm);

  /// The products of blocks that a factorisation would take.
  static double cost(const Pattern& pattern, const Halo& halo, const Comm& comm);

  void factor(const LevelView& level);
  /// For the owned rows.
  void solve(const float* b, float* x);

 private:
  void choose_order();
  BandView band() {
    return {order_.data(),   places_.data(), firsts_.data(),
            offsets_.data(), blocks_.data(), work_.data()};
  }
  const float* gather(const float* mine, std::size_t count, std::vector<float>& all) const;

  const LevelKernels& kernels_ = default_level_kernels();
  Comm comm_;
  int owned_;
  std::int64_t first_row_;
  std::vector<int> starts_, columns_;  // of all ranks' rows; a fixed node has the column `rows`
  std::vector<float> stiffness_, sums_, mass_, vector_;
  LevelView whole_;
  std::vector<int> order_, places_, firsts_;
  std::vector<std::ptrdiff_t> offsets_;
  bool fills_in_;  // the envelope has blocks that the pattern lacks
  Array<double> blocks_, work_;
};

}  // namespace paraflux
