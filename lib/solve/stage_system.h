// The finite element problem as the stepper sees it, with its stage equations solved by Newton.
#pragma once

#include "lib/assembly/inspection.h"
#include "lib/model/nodal.h"
#include "lib/solve/stage_equations.h"

namespace paraflux {

class StageSystem final : public System {
 public:
  StageSystem(const Settings& settings, Model& model, const Space& space,
              const std::vector<Field>& fields, Statistics& statistics);

  const RowMap& rows() const { return rows_; }
  const Comm& comm() const override { return rows_.comm(); }
  int nodes() const override { return rows_.size(); }
  int unknowns() const override { return rows_.halo().owned(); }
  int first_fixed() const override { return rows_.halo().size(); }
  bool is_forced() const override { return !discretisation_.forms().autonomous; }
  bool has_moving_constraints() const override;

  const double* fixed_values(double t) override;
  Convergence solve(const Step& step, Effort effort, ErrorNorm& norm,
                    Array<double>& stages) override;
  void time_term(const Step& step, const double* stages, double* result) override;
  bool accept(const Step& step, const double* stages, const double* time_term) override;
  bool stores_next_to_nothing(const Step& step) override;
  std::string explain_failure(const Step& step) override;
  void space_term(double t, const double* u, double* result) override;
  void filter(double* load) override { equations_.linear().filter(load); }
  void weigh_by_mass(double* vector) override;
  Pace pace(const Step& step) override;

  /// Reads the parameters and the fields again.
  void refresh();
  /// Begins a run, in which the storage has so far turned over this much, on all ranks together.
  void start(double turnover = 0);
  double turnover() const { return comm().sum(total_turnover_); }
  /// Forgets the Jacobian, and how fast Newton converged.
  void forget() { equations_.forget(); }
  Newton::Experience& experience() { return equations_.experience(); }

  Spectrum spectrum(double t, const double* u);
  /// Of the step that was accepted last.
  const Spectrum& last_spectrum() const { return spectrum_; }
  const Flows& last_flows() const { return flows_; }
  /// What a change of the fixed values at one time adds to the storage, by boundary part.
  std::vector<double> stored_by_jump(double t, const std::vector<double>& before,
                                     const double* after);

 private:
  const Model& model_;
  const Space& space_;
  const RowMap rows_;
  const double rtol_;
  const bool lumped_;
  Discretisation discretisation_;
  NodalFunction dirichlet_;
  std::vector<double> fixed_values_;
  StageEquations equations_;

  Step step_;                                           // that the discretisation is on
  double total_turnover_ = 0, largest_eigenvalue_ = 0;  // of the run
  Array<double> end_;
  Flows flows_;
  Spectrum spectrum_;
};

}  // namespace paraflux
