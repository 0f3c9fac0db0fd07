// Solves the stage equations of one step, differentiated along a tangent.
#pragma once

#include <cmath>
#include <optional>

#include "lib/assembled/solver.h"
#include "lib/assembly/discretisation.h"
#include "lib/model/nodal.h"
#include "lib/sensitivity/tangent.h"
#include "lib/solve/integrator.h"

namespace paraflux {

/// The differentiated residual is a directional difference of the discrete one, as in IDAS, so it
/// holds for every term. It is brought to zero by defect correction. All calls are collective.
class TangentStep {
 public:
  enum class Matrix {
    newtons,  // that of the integrator's last solve, and the exact one where that falters
    exact,
  };
  /// The data are read between these times, so that a variation crosses no switch.
  struct Window {
    double from = -HUGE_VAL, to = HUGE_VAL;
    bool is_tight = false;  // it leaves no room for larger increments
  };

  /// The arguments must outlive it.
  TangentStep(const Settings& settings, Model& model, const std::vector<Field>& fields,
              Integrator& integrator, Statistics& statistics);

  /// The state about which to differentiate. It need not solve the equations, and must last.
  void linearise(const Step& step, const double* stages, const Window& window, Matrix matrix);
  /// Improves the guess in `stages`, for the start in `tangent.values`, whose fixed rows it sets.
  /// It adapts the tangent's increment. False if it does not converge.
  bool solve(Tangent& tangent, Array<double>& stages);
  /// Gives the discretisation back to the integrator.
  void finish();

  /// For each unknown, the root mean square of `width` values a row, less one of `base` if given.
  std::vector<double> norms(const double* values, int width, const double* base = nullptr) const;
  /// Whether solves have stalled at errors that still matter.
  bool is_noisy(const Tangent& tangent) const;

 private:
  enum class Outcome { converged, needs_other_increment, stalled, failed };

  Outcome attempt(Tangent& tangent, Array<double>& stages, bool may_adapt);
  void vary_data(Tangent& tangent, Array<double>& stages);
  void evaluate_difference(double increment, const Array<double>& stages);
  double correct(double accuracy);
  double share() const;
  double in_tolerances(const Tangent& tangent, const std::vector<double>& change,
                       const std::vector<double>& size) const;
  bool adapt_increment(Tangent& tangent, const std::vector<double>& size) const;
  std::vector<double> fixed_values(const Step& step);

  const SolverSettings& solver_settings_;
  Model& model_;
  Integrator& integrator_;
  const RowMap& rows_;
  Discretisation& discretisation_;
  Statistics& statistics_;
  NodalFunction dirichlet_;
  std::vector<double> counts_;  // [unknown]: the free rows of all ranks

  ExactJacobian jacobian_;
  std::optional<AssembledSolver> solver_;
  bool is_exact_ = false, has_jacobian_ = false, may_grow_ = true;
  bool is_varied_ = false;  // the discretisation holds varied parameters
  /// The contraction that Newton's matrix allows, and the solves since that was measured.
  double contraction_ = 1, last_linear_error_ = 0;
  int unmeasured_ = 0;

  Step step_, varied_step_;
  const double* stages_ = nullptr;
  std::vector<double> fixed_, solution_size_;
  Array<double> residual_, varied_start_, varied_stages_, difference_, correction_;
};

}  // namespace paraflux
