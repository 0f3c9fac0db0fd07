// The Jacobian of the stage equations, and the linear solver that holds it.
#pragma once

#include <cmath>
#include <vector>

#include "lib/assembled/solver.h"
#include "lib/assembly/discretisation.h"
#include "lib/linear/linear.h"
#include "lib/solve/backoff.h"
#include "lib/solve/jacobian_entries.h"
#include "lib/solve/newton_policy.h"
#include "lib/time/system.h"

namespace paraflux {

/// It is held by the fused cycle, or by the assembled solver where the settings ask for that or the
/// cycle stalls. The arguments but the settings must outlive it. Methods that are not const are
/// collective.
class StageJacobian {
 public:
  StageJacobian(const SolverSettings& settings, Discretisation& discretisation, const RowMap& rows,
                const RowRuns& runs, Statistics& statistics);

  /// Rows whose diagonal is doubled, to fix a level that the equations leave open.
  void pin(std::vector<int> rows) { pins_ = std::move(rows); }
  /// Makes it ready for solves in a step. It returns whether it was assembled anew.
  bool update(const Step& step, const double* stages, JacobianQuality quality,
              const ErrorNorm& norm);
  /// For stages that all equal the start. The first iteration of the coming step may use it.
  void assemble_at_start(const Step& step, const double* stages, const ErrorNorm& norm);
  /// Takes the bounds that the last residual found active. It returns whether they changed.
  bool follow_bounds();
  /// Frees all stages of the rows that are free at the last.
  void free_released_rows();
  /// If the cycle stalled or is bound to, turns to a matrix for each stage or to the assembled
  /// solver. It returns whether it did.
  bool recover(const double* stages, const ErrorNorm& norm);
  /// After each solve. If it failed, forget() has to follow.
  void note_newton(bool converged);
  void forget() { assembled_ = {}; }
  /// Also the preconditioners, and whether the cycle has stalled.
  void forget_solvers();

  bool is_fused() const { return !general_; }
  /// Whether all stages share K. If that steers Newton badly, they can get their own for a while.
  bool is_shared() const { return !general_ && fused_.matrix().shared; }
  void stop_sharing(const Step& step);
  bool is_cheap_to_renew() const { return !general_ && fused_.multigrid().is_cheap_to_renew(); }
  AssembledSolver& general_solver() { return general_solver_; }
  bool exists() const { return assembled_.stages > 0; }
  /// Whether it was last prepared for a step from this time, with these stages.
  bool fits(const Step& step) const {
    return assembled_.prepared && assembled_.stages == step.stages() && step_.t == step.t;
  }
  /// Changes the step size alone.
  void prepare(const Step& step);

  /// Solves J dx = -f, at the ghosts too. It returns the error relative to dx, or NaN on failure.
  /// `absolute` is in the given norm.
  double solve(const double* f, double relative, double absolute, const ErrorNorm& norm,
               double* dx);
  /// The same for others than Newton, whose later solves it leaves as they would have been.
  double solve_aside(const Step& step, const double* f, double relative, const ErrorNorm& norm,
                     double* dx);
  /// As in System.
  void filter(double* load);
  void weigh_by_mass(double* vector);
  System::Decay decay(double* e, const ErrorNorm& norm);

  JacobianEntries entries() const {
    return {runs_, pattern_, fused_.matrix(), general_ ? &exact_ : nullptr};
  }

  /// Roughly, that of df/dp.
  double tangent_size = 1;
  /// Whether the next one integrates the flux as the residual does.
  bool full_rule = false;

 private:
  void fill_other_rows(double* vector) const;

  bool keeps_tempering() const;
  void choose_solver(const Step& step);
  void assemble_fused(const Step& step, const double* stages, const ErrorNorm& norm);
  bool assemble_shared(const Step& step, const double* stages, const ErrorNorm& norm);
  JacobianOptions options(const ErrorNorm& norm) const;
  bool old_one_serves(const Step& step);
  void assemble(const Step& step, const double* stages, const ErrorNorm& norm);

  Discretisation& discretisation_;
  const RowMap& rows_;
  const RowRuns& runs_;
  const Pattern& pattern_;
  const SolverSettings::Linear choice_;
  LinearSolver fused_;
  ExactJacobian exact_;
  AssembledSolver general_solver_;
  bool general_;                 // the assembled solver is in use
  Backoff cycling_, sharing_;    // until the cycle, and a shared K, are tried again
  double stiffness_time_ = NAN;  // the start of the step that a shared K is from
  int failures_ = 0;             // of Newton, in a row
  Array<double> load_, answer_;
  std::vector<int> pins_;
  Step step_;  // of the last prepare()

  struct {
    int stages = 0;
    bool full_rule = false;
    bool at_start = false;  // of the coming step, and not yet used
    double t = 0, tau = 0;
    bool prepared = false;
  } assembled_;
};

}  // namespace paraflux
