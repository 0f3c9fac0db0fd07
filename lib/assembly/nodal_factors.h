// The factors by which the stages of a shared StageMatrix differ: see nodal_form.h.
#pragma once

#include <vector>

#include "lib/assembly/nodal_form.h"
#include "lib/assembly/nodal_tape.h"

namespace paraflux {

/// Of one unknown's rows.
struct FactorScales {
  double conductivity = 1;  // the a at which y = dx
  double matrix = 1;        // the stored K over the true one
  double mass = 1;          // the true M over the stored one
};

/// Methods that are not const are collective. The arguments must outlive it.
class NodalFactors {
 public:
  /// Of its unit, so that the transform stays finite where nothing conducts.
  static constexpr double least_conductivity = 1e-9;

  NodalFactors(const NodalForm& form, WeakForm& forms);

  /// [row], if the mass is diagonal: the M that the factors are for.
  const Array<double>& lumped_weights() const { return lumped_weights_; }
  /// Reads the parameters again. Returns false if a consistent mass vanishes somewhere.
  bool refresh(const StageState& state);
  /// Returns the ranges by unknown. `unit_step` is the step whose coupling is inv(A) itself.
  std::vector<FactorRanges> fill(const StageState& state, const std::vector<FactorScales>& scales,
                                 double unit_step, StageMatrix& matrix);

 private:
  /// The owned rows of an unknown in a region, and the factor that turns its laws into multiples
  /// of their M.
  struct Law {
    NodalTape tape;
    int unknown;
    std::vector<int> rows;
    std::vector<double> shares;
  };

  Law& law_of(int region, int unknown) { return laws_[region * rows_.unknowns() + unknown]; }
  void find_lumped_rows();
  void find_consistent_rows();
  void add_couplings(const Law& law, const RowPoints& points, const double* shares,
                     const NodalTape::Results& results, double scale, StageMatrix& matrix,
                     FactorRanges& ranges) const;

  const NodalForm& form_;
  WeakForm& forms_;
  const RowMap& rows_;
  std::vector<Law> laws_;  // [region][unknown]
  Array<double> lumped_weights_;
};

}  // namespace paraflux
