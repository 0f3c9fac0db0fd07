// Solves with the Jacobian of the stage system, from and to stage vectors in double precision.
#pragma once

#include <optional>

#include "lib/linear/krylov.h"
#include "lib/linear/multigrid.h"

namespace paraflux {

/// All methods that are not const are collective.
class LinearSolver {
 public:
  LinearSolver(const RowMap& rows, const Pattern& pattern, Statistics& statistics);

  Multigrid& multigrid() { return multigrid_; }
  const StageMatrix& matrix() const { return multigrid_.matrix(); }

  /// Whether the last solve failed or was so slow that a general solver should take over. The same
  /// on all ranks.
  bool has_stalled() const { return stalled_; }

  /// Solves J dx = -f, at the ghosts too, where `size` is a norm of f. It returns the error
  /// relative to dx, or NaN on failure. `absolute` is in the Euclidean norm.
  double solve(const Step& step, const double* f, double size, double relative, double absolute,
               double* dx);

  /// One cycle on the same load in all stages, which the first stage's answer replaces.
  void filter(double* load);
  /// Multiplies a nodal vector by the first stage's M and a factor.
  void multiply_by_mass(double factor, double* vector) const;

  /// Calls function(row, stage's K_ii, stage's M_ii) for the owned rows, a stride apart.
  template <typename Function>
  void for_each_diagonal(int stride, const Function& function) const {
    const StageMatrix& a = matrix();
    for (int row = 0; row < a.pattern->owned; row += stride) {
      const std::size_t entry = a.pattern->diagonals[row];
      const auto stiffness = [&](int stage) {
        return a.stiffness[entry * a.lanes + stage] / a.stiffness_scale;
      };
      const auto mass = [&](int stage) {
        return a.mass[a.kind == MassKind::constant ? entry : entry * a.lanes + stage] /
               a.mass_scale;
      };
      function(row, stiffness, mass);
    }
  }

 private:
  Krylov::Result iterate(double relative, double absolute);
  void watch_hierarchy(const Step& step, const Krylov::Result& result);

  const RowMap& rows_;
  Statistics& statistics_;
  Multigrid multigrid_;
  std::optional<Krylov> krylov_;
  Array<float> b_, x_;
  bool stalled_ = false;
  // Of the current aggregates: their best cycles for each digit gained, and the cycles lost since.
  double best_cycles_ = 0, lost_cycles_ = 0, patience_ = 60;
};

}  // namespace paraflux
