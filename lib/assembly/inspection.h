// Looks at the terms point by point: for ellipticity, and for values that are not numbers.
#pragma once

#include <string>
#include <vector>

#include "lib/assembly/weak_form.h"

namespace paraflux {

/// The extremes of the symmetric part of df/dp over one state, over all ranks.
struct Spectrum {
  double smallest = 0, largest = 0, largest_gradient = 0;
  bool violated = false;     // `smallest` is negative beyond the tolerance
  std::vector<double> x, p;  // where it is smallest, if violated
  double u = 0;
  bool finite = true;  // the flux is, everywhere
};

/// Collective. `tolerance` is relative to the largest eigenvalue.
Spectrum measure_spectrum(WeakForm& forms, const Space& space, double t, const double* u,
                          double tolerance);

/// Collective. Names a term that is not finite, or has no finite derivative, with the place and the
/// time. Empty if there is none.
std::string find_undefined_term(WeakForm& forms, const Space& space, const StageState& state);

}  // namespace paraflux
