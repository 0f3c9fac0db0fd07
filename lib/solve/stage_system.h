// The finite element problem as the stepper sees it, with its stage equations solved by Newton.
#pragma once

#include <cmath>

#include "lib/assembly/inspection.h"
#include "lib/model/nodal.h"
#include "lib/solve/capacity_peaks.h"
#include "lib/solve/ramps.h"
#include "lib/solve/stage_equations.h"

namespace paraflux {

/// What a stage system learns along a run.
struct SystemMemory {
  NewtonExperience newton;
  double tangent_size = 1;        // roughly, of df/dp
  double largest_eigenvalue = 0;  // of df/dp, in the run
  bool storage_fell = false;      // in the last step
  bool warned_of_storage = false, warned_of_supplies = false, warned_of_peak = false;
  double ramp_width = 0;          // relative; 0 until Newton fails at a jump
  std::vector<double> turnover;   // [unknown]: the storage that has moved, on all ranks
  std::vector<double> peak_flow;  // [unknown]: the largest sum of the flows' magnitudes
  std::vector<CapacityPeaks::Range> searched;  // [unknown], or empty
};

/// The arguments must outlive it.
class StageSystem final : public System {
 public:
  StageSystem(const Settings& settings, const Model& model, const Space& space,
              const std::vector<Field>& fields, Statistics& statistics, const StepperHooks& hooks);

  const RowRuns& runs() const override { return runs_; }
  bool is_forced() const override;
  bool has_moving_constraints() const override;
  bool is_linear() const override { return discretisation_.forms().linear; }
  bool favours_equal_steps() const override { return !equations_.jacobian().is_fused(); }

  const double* fixed_values(double t) override;
  Convergence solve(const Step& step, const Demand& demand, ErrorNorm& norm,
                    Array<double>& stages) override;
  void time_term(const Step& step, const double* stages, double* result) override;
  bool accept(const Step& step, const double* stages, const double* time_term) override;
  bool stores_next_to_nothing(const Step& step) override;
  std::string explain_failure(const Step& step) override;
  std::string advice() const override;
  void space_term(double t, const double* u, double* result) override;
  void filter(double* load) override;
  void weigh_by_mass(double* vector) override { jacobian().weigh_by_mass(vector); }
  Decay decay(double* e, const ErrorNorm& norm) override { return jacobian().decay(e, norm); }
  double slowest_decay(const Step& step, const ErrorNorm& norm) override;
  double latent_error(const Step& step, const double* stages, const double* e,
                      double spreading_time, const ErrorNorm& norm) override;
  TimeScales time_scales(const Step& step, const ErrorNorm& norm) override;

  SteadyStates steady_states() const override;
  bool is_anchored() const override;
  std::string obstacle_to_steady_state() const override { return compatibility_.obstacle(); }
  bool flows_cancel() override;

  const RowMap& rows() const { return rows_; }
  Discretisation& discretisation() { return discretisation_; }
  const Compatibility& compatibility() const { return compatibility_; }
  StageJacobian& jacobian() { return equations_.jacobian(); }

  /// Prepares the discretisation for a step.
  void put_on(const Step& step);
  /// Gives the discretisation alone the parameters.
  void refresh_terms();
  /// Reads the parameters and the fields again.
  void refresh();
  /// Forgets the Jacobian, and how fast Newton converged.
  void forget() { equations_.forget(); }
  SystemMemory fresh_memory() const;
  void save(SystemMemory& memory) const;
  /// It forgets the Jacobian.
  void restore(const SystemMemory& memory);

  Spectrum spectrum(double t, const double* u);
  /// Of the step that was accepted last.
  const Spectrum& last_spectrum() const { return spectrum_; }
  const Flows& last_flows(int unknown) const { return flows_[unknown]; }

 private:
  void linearise_at_start(const Step& step, const ErrorNorm& norm);
  void set_ramps(const ErrorNorm& norm);
  void widen_ramps();
  bool doubts(const Step& step, const Spectrum& at_end);
  void warn_of_laws(const Step& step);
  void note_flows(const Step& step, std::vector<Flows> flows);

  const TimeSettings time_;
  const bool lumped_;
  RampedModel ramped_;
  const Model& model_;
  const StepperHooks& hooks_;
  const RowMap rows_;
  const RowRuns runs_;
  Discretisation discretisation_;
  NodalFunction dirichlet_;
  std::vector<double> fixed_values_;
  Compatibility compatibility_;
  StageEquations equations_;
  CapacityPeaks peaks_;
  SteadyStates steady_states_;
  const bool has_steady_slopes_;

  SystemMemory memory_;
  Step step_;                // that the discretisation is on
  double doubted_at_ = NAN;  // the start of the last step that was refused for its spectrum
  bool degenerate_ = false;  // df/dp was singular somewhere in the last state looked at
  bool failed_last_ = false;
  int flow_stage_ = 0;  // the last of `flows_`
  Array<double> end_, heights_, latent_;
  std::vector<Flows> flows_;
  Spectrum spectrum_;
};

}  // namespace paraflux
