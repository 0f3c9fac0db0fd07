// The preconditioner of the stage system: one multigrid cycle for all stages at once.
#pragma once

#include <memory>
#include <vector>

#include "lib/fem/rows.h"
#include "lib/linear/drift.h"
#include "lib/support/statistics.h"
#include "lib/time/step.h"

namespace paraflux {

/// K and M stay apart on each level, so a new step size needs no set-up. The cycle goes only as
/// deep as the step needs, and is a direct solve where that is cheap. Vectors hold `lanes` floats
/// for each owned row. All calls that are not const are collective.
class Multigrid {
 public:
  /// The arguments must outlive it.
  Multigrid(const RowMap& rows, const Pattern& pattern, Statistics& statistics);
  ~Multigrid();

  /// The caller fills it, and then calls changed().
  StageMatrix& matrix() { return matrix_; }
  const StageMatrix& matrix() const { return matrix_; }
  void changed(MatrixChange change);
  /// Makes the cycle ready for a step size, and for the stages that are held.
  void prepare(const Step& step);
  /// The same for a solve that is not Newton's, which makes do with the coarse levels as they are.
  void prepare_aside(const Step& step);

  /// Whether prepare() found the matrix beyond the cycle: convection that Gauss-Seidel amplifies,
  /// or couplings so unequal that single precision has lost the weak ones.
  bool is_unfit() const { return is_unfit_; }
  bool is_exact() const;
  /// Whether a new matrix costs less than a cycle to prepare. The same on all ranks.
  bool is_cheap_to_renew() const;
  /// On any rank.
  bool holds_stages() const { return holds_stages_; }
  /// How often prepare() was called.
  std::int64_t preparations() const { return preparations_; }
  /// The levels in use.
  int depth() const { return static_cast<int>(depth_); }
  /// Drops the aggregates and the lines, to be found anew from the current matrix.
  void forget_structure();
  /// Drops all that earlier matrices have left behind.
  void forget();

  /// x = B b, for the cycle B. It is zero in the stages that are held.
  void solve(const float* b, float* x);
  /// y = B A x, for less than the cost of the two, where x is zero in the stages that are held.
  void apply_preconditioned(const float* x, float* y);
  /// b -= A x
  void subtract_product(const float* x, float* b);

 private:
  struct Level;
  enum class Growth { allowed, forbidden };

  bool needs_coarser(const Level& level) const;
  void extend();
  void choose_solver(Level& level, double most_direct_cost);
  void set_coupling(const Step& step);
  bool find_held_rows();
  float link_to_free_rows(int row, int stage) const;
  void coarsen(std::size_t index);
  bool is_convected(const Level& level, float ratio) const;
  void prepare_solver(Level& level);
  bool prepare_level(std::size_t index);
  void seek_lines(std::size_t index);
  void outdate_coarse_levels();
  void watch_drift();
  bool descend(Growth growth);
  void clear_held(float* vector) const;
  void couple_partners(const float* x, float* b) const;
  void cycle(std::size_t index, const float* b, bool from_zero);

  const RowMap& rows_;
  Statistics& statistics_;
  StageMatrix matrix_;
  std::vector<std::unique_ptr<Level>> levels_;
  std::size_t first_aggregated_;  // the index of that level
  std::size_t depth_ = 1;
  std::int64_t preparations_ = 0;
  bool complete_ = false;  // there is no coarser level to build
  bool is_aside_ = false, is_unfit_ = false, has_bounds_ = false, holds_stages_ = false;
  MatrixChange change_;  // since the coarse levels were last outdated
  MatrixDrift drift_;
  std::vector<int> held_rows_;  // owned ones and ghosts
  Array<float> coupling_;
  float shift_ = 0;  // the size of the coupling
};

}  // namespace paraflux
