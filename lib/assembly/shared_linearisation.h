// Fills a StageMatrix that all stages share, from laws at the nodes: see nodal_form.h.
//
// It only steers Newton's method, like any StageMatrix. But a new one needs no assembly and no
// Galerkin products, and a sweep over it reads half the bytes or fewer.
#pragma once

#include <optional>
#include <vector>

#include "lib/assembly/linearisation.h"
#include "lib/assembly/nodal_factors.h"

namespace paraflux {

/// Methods that are not const are collective. The forms and the linearisation must outlive it.
class SharedLinearisation {
 public:
  SharedLinearisation(NodalForm form, WeakForm& forms, Linearisation& linearisation);
  SharedLinearisation(const SharedLinearisation&) = delete;
  SharedLinearisation& operator=(const SharedLinearisation&) = delete;

  /// After the forms have read the parameters or the fields again.
  void refresh() { is_current_ = false; }

  /// Returns none, and leaves the matrix unfit for use, if the laws are too uneven at this state or
  /// couple the unknowns too strongly.
  std::optional<MatrixChange> assemble(const StageState& state, double tau,
                                       const JacobianOptions& options, StageMatrix& matrix);

 private:
  template <typename Nodes>
  void add_unit_matrix(Roles roles, int unknown, const Nodes& nodes_in, Array<double>& entries);
  Array<double> mass_entries();
  void assemble_lasting();
  void fill_mass(StageMatrix& matrix);
  void find_partners(StageMatrix& matrix) const;
  bool suits(const std::vector<FactorRanges>& ranges, const StageState& state, double tau) const;
  bool fit_scales(const std::vector<FactorRanges>& ranges, double tau, StageMatrix& matrix);
  std::vector<double> column_factors(const StageState& state) const;
  void fill_stiffness(const StageState& state, StageMatrix& matrix);
  Array<double> inflow_diagonals(const StageState& state);
  template <typename Visit>
  void for_each_inflow_change(const Array<double>& diagonals, const StageMatrix& matrix,
                              const Visit& visit) const;
  bool is_near_stiffness(const Array<double>& diagonals, const StageMatrix& matrix) const;

  NodalForm form_;
  WeakForm& forms_;
  Linearisation& linearisation_;
  const RowMap& rows_;
  NodalFactors factors_;
  ConstantMatrix lasting_;               // K
  std::vector<Array<double>> drifts_;    // [axis][entry]: C, or empty
  std::vector<double> largest_lasting_;  // [unknown]
  std::vector<FactorScales> scales_;     // [unknown]
  double unit_step_ = 1;
  std::vector<double> known_inflows_;  // [row]: what the stored K has of them on its diagonal
  bool is_current_ = false;
};

}  // namespace paraflux
