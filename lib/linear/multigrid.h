// The preconditioner of the stage system: one multigrid cycle for all stages at once.
#pragma once

#include <array>
#include <deque>
#include <memory>

#include "lib/linear/direct.h"
#include "lib/linear/transfer.h"
#include "lib/support/statistics.h"
#include "lib/time/step.h"

namespace paraflux {

/// K and M stay apart on each level, so a new step size needs no set-up. The cycle goes only as
/// deep as the step needs, and is a direct solve where that is cheap. Vectors hold `lanes` floats
/// for each owned node. All calls are collective.
class Multigrid {
 public:
  Multigrid(const RowMap& rows, const Pattern& pattern, Statistics& statistics);

  /// The caller fills it, and then calls changed().
  StageMatrix& matrix() { return levels_.front().matrix; }
  const StageMatrix& matrix() const { return levels_.front().matrix; }
  void changed(bool mass_too);
  /// Makes the cycle ready for a step size.
  void prepare(const Step& step);

  bool is_exact() const { return levels_.front().direct != nullptr; }
  /// Whether the cycle reaches MueLu's levels.
  bool uses_aggregates() const { return depth_ > first_aggregated_; }
  /// Drops MueLu's levels, to be built anew from the current matrix.
  void forget_aggregates();
  /// Turns to the direct solver for good, if the machine can afford it.
  bool become_exact();

  /// x = B b, for the cycle B.
  void solve(const float* b, float* x);
  /// y = B A x, for less than the cost of the two.
  void apply_preconditioned(const float* x, float* y);

 private:
  struct Level {
    void lay_out(const Pattern& rows, const Halo& layout);

    const Pattern* pattern = nullptr;
    const Halo* halo = nullptr;
    int bandwidth = 0;
    std::vector<int> shared_rows;  // those with ghost columns
    std::unique_ptr<Transfer> from_above;
    std::unique_ptr<DirectSolver> direct;
    StageMatrix matrix;
    bool stiffness_current = false, mass_current = false;
    LevelView view;
    Array<float> inverses, diagonal, b, x, change, residual;
  };

  bool needs_coarser(const Level& level) const;
  bool coarse_levels_still_fit() const;
  void extend();
  void add_level(const Prolongation& prolongation);
  void prepare_level(Level& level);
  void cycle(std::size_t index, const float* b, bool from_zero);

  const LevelKernels& kernels_ = default_level_kernels();
  const RowMap& rows_;
  Statistics& statistics_;
  std::deque<Level> levels_;
  std::size_t first_aggregated_;            // the index of MueLu's first level
  bool complete_ = false;                   // there is no coarser level to build
  std::size_t depth_ = 1;                   // the levels in use
  Array<float> coarsened_diagonal_;         // empty if the coarse levels must be renewed
  std::pair<int, double> coarsened_shape_;  // the stages and the scale
  std::array<float, 256> coupling_{};
  float shift_ = 0;  // the size of the coupling
};

}  // namespace paraflux
