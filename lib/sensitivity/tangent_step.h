// Solves the stage equations of one step, differentiated along a tangent.
#pragma once

#include <optional>

#include "lib/assembled/solver.h"
#include "lib/sensitivity/tangent_equations.h"
#include "lib/solve/integrator.h"

namespace paraflux {

/// By defect correction, with Newton's kind of matrix, or the exact one where that converges
/// slowly. All calls are collective.
class TangentStep {
 public:
  /// The arguments must outlive it.
  TangentStep(const Settings& settings, Integrator& integrator, Statistics& statistics);

  void refresh_fields() { equations_.refresh_fields(); }
  /// Differentiates about the integrator's last step.
  void linearise();
  /// About any other state, which need not solve the equations, and must last.
  void linearise(const Step& step, const double* stages);
  /// Improves the guess in `stages`, for the start in `tangent.values`, whose fixed rows it sets.
  /// False if it does not converge.
  bool solve(Tangent& tangent, Array<double>& stages);

  /// For each unknown, the root mean square of `width` values a row, less one of `base` if given.
  std::vector<double> norms(const double* values, int width, const double* base = nullptr) const;
  /// Those of the state about which it differentiates.
  const std::vector<double>& solution_sizes() const { return solution_size_; }

 private:
  void enter(const Step& step, const double* stages);
  void use_exact_matrix();
  void hold_level(const Tangent& tangent, Array<double>& stages);
  bool iterate(Tangent& tangent, Array<double>& stages);
  double correct(double accuracy);
  bool is_negligible(const Tangent& tangent) const;
  double storage_share() const;
  double in_tolerances(const Tangent& tangent, const Array<double>& stages) const;

  const SolverSettings& solver_settings_;
  Integrator& integrator_;
  const RowMap& rows_;
  Discretisation& discretisation_;
  Statistics& statistics_;
  TangentEquations equations_;
  std::vector<double> counts_;  // [unknown]: the free rows of all ranks

  bool is_exact_ = false;
  ExactJacobian jacobian_;
  std::optional<AssembledSolver> solver_;
  /// The contraction that the matrix allows, and the solves since that was measured.
  double contraction_ = 1;
  int unmeasured_ = 0;

  Step step_;
  const double* stages_ = nullptr;
  double share_ = 1;  // of the tolerance
  std::vector<double> solution_size_;
  Array<double> residual_, correction_;
};

}  // namespace paraflux
