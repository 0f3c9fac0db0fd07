// Solves the equations of one step: what Newton needs of the discretisation and the linear solver.
#pragma once

#include "lib/assembly/discretisation.h"
#include "lib/linear/linear.h"
#include "lib/solve/newton.h"

namespace paraflux {

/// Methods that are not const are collective.
class StageEquations final : private NonlinearProblem {
 public:
  StageEquations(Discretisation& discretisation, const RowMap& rows, const TimeSettings& time,
                 Statistics& statistics);

  /// As System::solve(). It leaves the discretisation on this step.
  Convergence solve(const Step& step, Effort effort, ErrorNorm& norm, Array<double>& stages);
  /// Assembles the Jacobian for a constant guess, which the next solve may use.
  void linearise_at_start(const Step& step, const double* stages);
  /// Forgets the Jacobian, and how fast Newton converged.
  void forget();
  Newton::Experience& experience() { return newton_.experience(); }

  /// With the last solve's Jacobian.
  LinearSolver& linear() { return linear_; }

  /// Roughly, that of df/dp.
  double tangent_size = 1;
  /// The last stages on which a term was not finite. Their tableau is null if there are none.
  struct {
    Step step;
    Array<double> stages;
  } undefined;
  void note_undefined(const Step& step, const double* stages);

 private:
  Residual residual(const double* x, const double* direction, double* f) override;
  void linearise(const double* x, Jacobian quality) override;
  Correction correct(const double* f, double relative, double absolute, double* dx) override;

  int unknowns() const { return rows_.halo().owned(); }
  MassKind mass_kind() const { return discretisation_.forms().mass_kind; }
  bool old_jacobian_serves();
  void assemble_jacobian(const double* x, bool exact);
  double jacobian_drift() const;
  void weigh_by_conductance();
  bool is_balanced(const double* f) const;

  Discretisation& discretisation_;
  const RowMap& rows_;
  Statistics& statistics_;
  const double rtol_;
  const bool fixed_steps_;
  LinearSolver linear_;
  Newton newton_;

  // Of the solve in hand.
  Step step_;
  ErrorNorm* norm_ = nullptr;
  double residual_norm_ = 0;
  bool in_trouble_ = false;
  double typical_size_ = 0, stiffness_times_u_ = 0;

  struct {
    bool valid = false, exact = false;
    bool at_start = false;  // of the coming step, and not yet used
    double t = 0, tau = 0;
    double drift = 0;         // its relative change in a unit of time
    double prepared_tau = 0;  // the step for which the multigrid is ready, or 0
  } jacobian_;
};

}  // namespace paraflux
