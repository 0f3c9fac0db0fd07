// Solves with the Jacobian of the stage system, from and to stage vectors in double precision.
#pragma once

#include <optional>

#include "lib/linear/krylov.h"
#include "lib/linear/multigrid.h"

namespace paraflux {

/// Arguments and results are in true units, whatever the matrix's scales. All methods are
/// collective, but for the accessors.
class LinearSolver {
 public:
  /// The arguments must outlive it.
  LinearSolver(const RowMap& rows, const Pattern& pattern, Statistics& statistics);

  Multigrid& multigrid() { return multigrid_; }
  const Multigrid& multigrid() const { return multigrid_; }
  const StageMatrix& matrix() const { return multigrid_.matrix(); }

  /// Whether a general solver should take over: the multigrid knows itself unfit, or the last solve
  /// with it as now prepared failed or was slow. The same on all ranks.
  bool has_stalled() const {
    return multigrid_.is_unfit() || stalled_on_ == multigrid_.preparations();
  }

  /// Solves J dx = -f, at the ghosts too, where `size` is a norm of f. It returns the error
  /// relative to dx, or NaN on failure. `absolute` is in the Euclidean norm of dx over the scales
  /// of its columns.
  double solve(const Step& step, const double* f, double size, double relative, double absolute,
               double* dx);

  /// The same for others than Newton, whose later solves it leaves as they would have been.
  double solve_aside(const Step& step, const double* f, double size, double relative, double* dx);
  /// From here on it works as a new one does, to the bit.
  void forget();

  /// One cycle on the same load in all stages, which the first stage's answer replaces.
  void filter(double* load);

 private:
  struct Cycle {
    double tau = 0;
    int depth = 0, stages = 0;
    bool shared = false;
    bool resembles(const Cycle& other) const;
  };

  bool is_scaled() const { return !matrix().row_scales.empty(); }
  double row_scale(int row) const {
    return is_scaled() ? matrix().row_scales[rows_.unknown_of(row)] : 1;
  }
  double column_scale(int row) const {
    return is_scaled() ? matrix().column_scales[rows_.unknown_of(row)] : 1;
  }
  void make_room();
  double scaled_size(const double* f, int width) const;
  template <typename Function>
  void for_each_held(const double* f, const Function& function) const;
  void eliminate_held(const double* f, double unit);
  void untransform(Array<float>& result) const;
  Krylov::Result iterate(double relative, double absolute);
  void watch_structure(const Step& step, const Krylov::Result& result);

  const RowMap& rows_;
  Statistics& statistics_;
  Multigrid multigrid_;
  std::optional<Krylov> krylov_;
  int lanes_ = 0;
  Array<float> b_, x_;
  std::int64_t stalled_on_ = -1;  // which of the multigrid's preparations
  // Of the current aggregates and lines: their best cycles for each digit gained, and the cycles
  // lost since.
  double best_cycles_ = 0, lost_cycles_ = 0, patience_;
  Cycle measured_;
  double first_error_;  // to expect of one cycle like that
};

}  // namespace paraflux
