// The finite element problem as the stepper sees it, with its stage equations solved by Newton.
#pragma once

#include "lib/assembly/discretisation.h"
#include "lib/assembly/inspection.h"
#include "lib/model/nodal.h"
#include "lib/solve/linear.h"
#include "lib/solve/newton.h"

namespace paraflux {

class StageSystem final : public System, private NonlinearProblem {
 public:
  StageSystem(const Settings& settings, Model& model, const Space& space,
              const std::vector<Field>& fields, Statistics& statistics);

  const Comm& comm() const override { return space_.comm(); }
  int nodes() const override { return space_.size(); }
  int unknowns() const override { return space_.halo().owned(); }
  int first_fixed() const override { return space_.halo().size(); }
  bool is_forced() const override { return !discretisation_.forms().autonomous; }
  bool has_moving_constraints() const override;

  const double* fixed_values(double t) override;
  Convergence solve(const Step& step, Effort effort, ErrorNorm& norm, Array<double>& stages) override;
  void time_term(const Step& step, const double* stages, double* result) override;
  bool accept(const Step& step, const double* stages, const double* time_term) override;
  bool stores_next_to_nothing(const Step& step) override;
  std::string explain_failure(const Step& step) override;
  void space_term(double t, const double* u, double* result) override;
  void filter(double* load) override { linear_.filter(load); }
  void weigh_by_mass(double* vector) override;
  Pace pace(const Step& step) override;

  bool has_direct_solver() { return linear_.multigrid().is_exact(); }
  /// Reads the parameters and the fields again.
  void refresh();
  /// Forgets the run so far.
  void start();
  /// Forgets the Jacobian, and how fast Newton converged.
  void forget();

  Spectrum spectrum(double t, const double* u);
  /// Of the step that was accepted last.
  const Spectrum& last_spectrum() const { return spectrum_; }
  const Flows& last_flows() const { return flows_; }
  /// What a change of the fixed values at one time adds to the storage, by boundary part.
  std::vector<double> stored_by_jump(double t, const std::vector<double>& before, const double* after);

 private:
  Residual residual(const double* x, const double* direction, double* f) override;
  void linearise(const double* x, Jacobian quality) override;
  Correction correct(const double* f, double relative, double absolute, double* dx) override;

  void assemble_jacobian(const double* x, bool exact, bool slightly);
  bool is_balanced(const double* f) const;
  void weigh_by_conductance();
  double jacobian_drift() const;
  void note_undefined(const double* x);

  const Model& model_;
  const Space& space_;
  Statistics& statistics_;
  const double rtol_;
  const bool fixed_steps_, lumped_;
  Discretisation discretisation_;
  NodalFunction dirichlet_;
  std::vector<double> fixed_values_;
  LinearSolver linear_;
  Newton newton_;

  Step step_;  // in hand
  ErrorNorm* norm_ = nullptr;
  int corrections_ = 0;     // in this solve
  double residual_norm_ = 0;
  double prepared_tau_ = 0;  // of the multigrid; 0 if its matrix has changed
  // How far the Jacobian changes in a unit of time, and the time that it was made for.
  double drift_ = 0, jacobian_time_ = 0;
  bool has_jacobian_ = false, was_exact_ = false;
  bool just_paced_ = false;  // so the Jacobian is that of a constant guess
  bool careful_ = false;  // Newton is in trouble
  double typical_size_ = 0, total_turnover_ = 0, stiffness_times_u_ = 0, largest_eigenvalue_ = 0;
  Array<double> undefined_at_;  // the last stages on which a term was not finite
  Step undefined_step_;
  Array<double> end_;
  Flows flows_;
  Spectrum spectrum_;
};

}  // namespace paraflux
