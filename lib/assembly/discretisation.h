// The stage equations T(U) + R(U) = 0 of the finite element method, and their Jacobian.
//
// R is the weak form of -div flux - source - inflow. With W = inv(A) / tau, the time term T is
// W [B(U) - B(u_n)] for the assembled storage B, and C(U) W (U - u_n) for a capacity.
#pragma once

#include <vector>

#include "lib/assembly/weak_form.h"
#include "lib/support/statistics.h"
#include "lib/time/step.h"

namespace paraflux {

/// What enters in a unit of time at each stage, over all ranks.
struct Flows {
  StageNumbers stored{}, source{};
  std::vector<StageNumbers> inflow;  // [part]
};

struct JacobianOptions {
  bool full_rule = false;  // else the flux is integrated by the smallest rule
  /// A flux that is nonlinear in p is tempered by the previous Jacobian, unless this is set.
  bool true_tangent = true;
  double tangent_size = 1;  // roughly, of df/dp
};

/// Arguments are stage vectors over all local nodes, with current ghosts. Results are complete at
/// the nodes that this rank owns.
class Discretisation {
 public:
  Discretisation(Model& model, const RowMap& rows, const std::vector<Field>& fields,
                 Statistics& statistics);

  WeakForm& forms() { return forms_; }
  const WeakForm& forms() const { return forms_; }
  const Pattern& pattern() const { return sparsity_.pattern; }

  /// Reads the parameters and the fields again. Collective.
  void refresh();

  /// Evaluates what stays the same while the equations of one step are solved.
  void begin(const Step& step);

  void residual(const Step& step, const double* stages, double* result);
  void time_term(const Step& step, const double* stages, double* result);
  /// With a nonlinear storage, over this rank's nodes: the sum of |T| in the last residual, as a
  /// mean over the stages, and the sum of |B(u_n)|.
  double turnover() const { return turnover_; }
  double content() const { return content_; }
  /// R for a single state.
  void space_term(double t, const double* u, double* result);

  /// Collective.
  void linearise(const Step& step, const double* stages, const JacobianOptions& options,
                 StageMatrix& matrix);

  /// For solved stages and their time term. Collective.
  Flows flows(const Step& step, const double* stages, const double* time_term);

  /// The state as the kernels take it, with the rates of the last call of time_term().
  StageState state(const Step& step, const double* stages) const {
    return {step.stages(), step.times.data(), stages, rates_.data()};
  }

 private:
  template <typename Function>
  void for_each_supply(const Function& function);
  void assemble_constant_mass();
  void shape(StageMatrix& matrix, int stages);
  double assemble_mass(const StageState& state, StageMatrix& matrix);
  double assemble_stiffness(const StageState& state, const JacobianOptions& options,
                            StageMatrix& matrix);

  const RowMap& rows_;
  Statistics& statistics_;
  WeakForm forms_;
  Sparsity sparsity_;
  Array<double> mass_;  // if constant
  double largest_mass_ = 0, turnover_ = 0, content_ = 0;
  bool mass_copied_ = false;
  Array<double> load_;  // the part of R that does not read the solution; may be empty
  Array<double> start_storage_, rates_, scratch_;
};

}  // namespace paraflux
