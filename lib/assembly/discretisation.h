// The stage equations T(U) + R(U) = 0 of the finite element method, and their Jacobian.
//
// R is the weak form of -div flux - source - inflow. With W = inv(A) / tau, the time term T is
// W [B(U) - B(u_n)] for the assembled storage B, and C(U) W (U - u_n) for a capacity.
#pragma once

#include <vector>

#include "lib/assembly/linearisation.h"
#include "lib/support/statistics.h"
#include "lib/time/step.h"

namespace paraflux {

class SharedLinearisation;

/// What enters one unknown's balance in a unit of time at each stage, over all ranks.
struct Flows {
  StageNumbers stored{}, source{};
  std::vector<StageNumbers> inflow;  // [part]
  StageNumbers bounds{};
};

/// Arguments are stage vectors over all local rows, with current ghosts. Results are complete at
/// the rows that this rank owns. Methods that are not const are collective.
class Discretisation {
 public:
  Discretisation(const Model& model, const RowMap& rows, const std::vector<Field>& fields,
                 Statistics& statistics);
  ~Discretisation();

  WeakForm& forms() { return forms_; }
  const WeakForm& forms() const { return forms_; }
  Constraints& constraints() { return constraints_; }
  const Constraints& constraints() const { return constraints_; }
  const Pattern& pattern() const { return linearisation_.pattern(); }

  /// Reads the parameters and the fields again.
  void refresh();
  void refresh_parameters();

  /// Evaluates what stays the same while the equations of one step are solved.
  void begin(const Step& step);

  /// With the constraints in place of the equations that they replace.
  void residual(const Step& step, const double* stages, double* result);
  void time_term(const Step& step, const double* stages, double* result);
  /// With a nonlinear storage, over this rank's rows: the sum of |T| in the last residual, as a
  /// mean over the stages, and the sum of |B(u_n)|.
  double turnover(int unknown = 0) const { return turnover_[unknown]; }
  double content(int unknown = 0) const { return content_[unknown]; }
  /// R for a single state, less what the constraints take.
  void space_term(double t, const double* u, double* result);

  /// Both follow a residual or a time term of the same stages. The first returns false if K is
  /// constant, and was left as it is.
  bool linearise(const Step& step, const double* stages, const JacobianOptions& options,
                 StageMatrix& matrix);
  void linearise(const Step& step, const double* stages, ExactJacobian& jacobian);
  /// Whether one K can serve all stages of the step that was begun: see nodal_form.h.
  bool can_share(const Step& step);
  /// As SharedLinearisation::assemble().
  std::optional<MatrixChange> linearise_shared(const Step& step, const double* stages,
                                               const JacobianOptions& options, StageMatrix& matrix);
  /// Gives either kind of matrix the stages that the last residual held at a bound. Returns whether
  /// that changed it.
  template <typename Matrix>
  bool update_held(Matrix& matrix) {
    if (!constraints_.has_bounds()) return false;
    const bool changed =
        matrix.held != constraints_.held() || matrix.held_weights != constraints_.weights();
    matrix.held = constraints_.held();
    matrix.held_weights = constraints_.weights();
    return rows_.comm().any(changed);
  }

  /// [unknown], for solved stages and their time term.
  std::vector<Flows> flows(const Step& step, const double* stages, const double* time_term);
  /// After flows(): a stage vector that holds what enters at each fixed or tied row.
  const Array<double>& reactions() const { return reactions_; }

  /// The state as the kernels take it, with the rates of the last call of time_term().
  StageState state(const Step& step, const double* stages) const {
    return {step.stages(), step.times.data(), stages, rates_.data()};
  }

 private:
  /// Adds R but for the load.
  template <typename Add>
  void for_each_varying_term(const Add& add);
  void sum_magnitudes(const double* vector, int stages, std::vector<double>& sums) const;
  void add_by_unknown(const double* vector, int stages, std::vector<StageNumbers>& totals) const;
  void add_reactions(const Step& step, const double* stages, const double* time_term,
                     std::vector<Flows>& flows);

  const RowMap& rows_;
  Statistics& statistics_;
  WeakForm forms_;
  Constraints constraints_;
  Linearisation linearisation_;
  std::unique_ptr<SharedLinearisation> shared_;  // made on first need
  bool knows_nodal_form_ = false;
  /// [row], or empty: turns an equation that holds at a node into its share of an integral.
  std::vector<double> shares_;
  std::vector<double> turnover_, content_;
  Array<double> load_;  // the part of R that does not read the solution; may be empty
  std::vector<StageNumbers> loaded_source_;  // [unknown]: the sum of its sources
  Array<double> start_storage_, rates_, reactions_;
};

}  // namespace paraflux
