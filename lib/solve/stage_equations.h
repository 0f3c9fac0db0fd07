// Solves the equations of one step: what Newton needs of the discretisation and the linear solver.
#pragma once

#include "lib/solve/compatibility.h"
#include "lib/solve/newton.h"
#include "lib/solve/nodal_laws.h"
#include "lib/solve/stage_jacobian.h"

namespace paraflux {

/// What the parts of a stage solver share. All of it outlives them.
struct SolveContext {
  const TimeSettings& time;
  const Model& model;
  const RowMap& rows;
  const RowRuns& runs;
  const std::vector<Field>& fields;
  Discretisation& discretisation;
  Compatibility& compatibility;
  Statistics& statistics;
  const StepperHooks& hooks;
};

/// Methods that are not const are collective.
class StageEquations final : private NonlinearProblem {
 public:
  StageEquations(const SolveContext& context, const SolverSettings& settings);

  /// As System::solve(). It leaves the discretisation on this step.
  Convergence solve(const Step& step, const Demand& demand, ErrorNorm& norm, Array<double>& stages);
  /// Reads the parameters again.
  void refresh() { laws_.refresh_parameters(); }
  /// Forgets the Jacobian, and how fast Newton converged.
  void forget();
  NewtonExperience& experience() { return policy_.past; }
  const NewtonExperience& experience() const { return policy_.past; }

  /// That of the last solve.
  StageJacobian& jacobian() { return jacobian_; }
  const StageJacobian& jacobian() const { return jacobian_; }
  /// Whether a storage fell with its unknown where the last Jacobian was taken.
  bool storage_falls() const { return storage_falls_; }
  /// For each unknown, a bound on the round-off in the sum of its residual near a state.
  const std::vector<double>& round_off(const double* u, int stage, double tau);

  /// The last stages on which a term was not finite. Their tableau is null if there are none.
  struct {
    Step step;
    Array<double> stages;
  } undefined;
  void note_undefined(const Step& step, const double* stages);

 private:
  NewtonResidual residual(const double* x, const double* direction, double* f) override;
  void linearise(const double* x, JacobianQuality quality) override;
  NewtonCorrection correct(const double* x, const double* f, double relative, double absolute,
                           double* dx) override;

  MassKind mass_kind() const { return context_.discretisation.forms().mass_kind; }
  bool is_scalar() const { return context_.runs.unknowns() == 1; }
  Convergence solve_on_trilinos(const NewtonGoal& goal, Array<double>& stages);
  bool has_inner_kinks() const;
  bool blames_cycle() const;
  void judge_sharing(const Convergence& newton);
  bool limit_guess(Array<double>& stages);
  void survey_storage();
  void survey_coupling();
  double residual_norm(const double* f);
  bool is_balanced(const double* f);
  double trusted_length(const double* dx) const;
  double measure(const double* x, const double* dx, double length);

  const SolveContext context_;
  const bool on_trilinos_;  // NOX's own directions and tests take the place of the policy
  StageJacobian jacobian_;
  NodalLaws laws_;
  NewtonPolicy policy_;
  Newton newton_;
  std::vector<double> round_off_, sums_;
  Array<double> work_, missed_;
  bool storage_falls_ = false;
  std::vector<std::uint16_t> held_;  // as Constraints::held(), at the last correction

  // Of the solve in hand.
  Step step_;
  ErrorNorm* norm_ = nullptr;
  bool outgrown_ = false;  // the norm is weighed by the iterate, and not by the start
  bool in_trouble_ = false, persistent_ = false;
  double first_size_ = 0;               // of the first iterate
  std::vector<double> residual_units_;  // [unknown]
};

}  // namespace paraflux
