// The matrices of the stage equations: scaled in single precision, or exact in double.
#pragma once

#include <vector>

#include "lib/assembly/constant_matrix.h"
#include "lib/assembly/constraints.h"
#include "lib/assembly/weak_form.h"
#include "lib/linear/exact_jacobian.h"

namespace paraflux {

struct JacobianOptions {
  bool full_rule = false;  // else the flux is integrated by the smallest rule
  /// A flux that is nonlinear in p is tempered by the previous Jacobian, unless this is set.
  bool true_tangent = true;
  double tangent_size = 1;  // roughly, of df/dp
  /// [unknown]: how large it is. Where that is zero or missing, its largest value serves.
  std::vector<double> sizes = {};
  bool begins_step = true;  // then a shared K takes up the drift
};

/// Methods that are not const are collective. Both arguments must outlive it.
class Linearisation {
 public:
  Linearisation(WeakForm& forms, const Constraints& constraints);

  const Pattern& pattern() const { return sparsity_.pattern(); }

  const Sparsity& sparsity() const { return sparsity_; }
  /// After the forms have read the parameters again, and perhaps the fields.
  void refresh(bool with_fields);

  /// Of the fluxes that are linear. It is assembled on first use, by this rank alone.
  const ConstantMatrix& linear_flux();
  /// Whether that is as accurate as the cells are. Along thin ones it is not.
  bool is_flux_accurate() {
    linear_flux();
    return is_flux_accurate_;
  }
  /// [entry], or [row] if it is diagonal.
  Array<double> constant_mass() const { return mass_.entries(pattern()); }
  /// y = M x for stage vectors, if the mass is constant.
  void multiply_by_mass(int stages, const double* x, double* y) const { mass_.apply(stages, x, y); }

  /// Returns false if K is constant, and was left as it is.
  bool assemble(const StageState& state, double tau, const JacobianOptions& options,
                StageMatrix& matrix);
  /// All but the coupling.
  void assemble(const StageState& state, ExactJacobian& jacobian);

  /// [row]: the size of K + shift M on the diagonal, for one state.
  std::vector<double> diagonal(double t, const double* u, double shift);

 private:
  using Sizes = std::vector<double>;  // [unknown]: of its rows, with the scales of the columns

  /// All that decides the entries of a matrix whose true ones are constant.
  struct Filling {
    const float* entries = nullptr;
    int stages = 0;
    Roles roles = 0;
    std::vector<double> scales;
    bool operator==(const Filling& other) const;
  };

  template <typename Visit>
  void for_each_mass_entry(const Visit& visit) const;
  template <typename T>
  void clear_tied_rows(Array<T>& entries, int lanes, bool diagonal) const;
  template <typename T>
  void add_forms(Roles roles, const StageState& state, const MatrixTarget<T>& target,
                 const std::vector<double>& row_scales, Sizes& sizes);
  template <typename T>
  void add_ties(const StageState& state, const MatrixTarget<T>& target,
                const std::vector<double>& row_scales) const;

  bool is_outdated(Roles roles, bool with_fields, std::vector<double>& known) const;
  bool keeps_energies();
  void assemble_constant_mass();
  Sizes assemble_mass(const StageState& state, StageMatrix& matrix);
  void copy_constant_mass(StageMatrix& matrix);
  bool assemble_stiffness(const StageState& state, const JacobianOptions& options,
                          StageMatrix& matrix);
  void add_exactly(Roles roles, const StageState& state, Array<double>& entries, bool by_rates);
  void assemble_untied(const StageState& state, ExactJacobian& jacobian);

  WeakForm& forms_;
  const Constraints& constraints_;
  const RowMap& rows_;
  Sparsity sparsity_;

  ConstantMatrix mass_;  // if it is constant
  ConstantMatrix linear_flux_;
  bool is_flux_accurate_ = false;
  std::vector<double> mass_parameters_, flux_parameters_;
  Sizes constant_mass_sizes_, stiffness_sizes_;
  std::vector<double> measured_scales_;  // the columns' scales in the first of those
  Filling mass_filling_, stiffness_filling_;
  ExactJacobian probe_;  // for diagonal()
};

}  // namespace paraflux
