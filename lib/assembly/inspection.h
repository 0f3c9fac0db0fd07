// Looks at the terms point by point: for ellipticity, and for values that are not numbers.
#pragma once

#include <string>

#include "lib/assembly/spectrum.h"
#include "lib/assembly/weak_form.h"

namespace paraflux {

/// Collective. `tolerance` is relative to the largest eigenvalue of each unknown.
Spectrum measure_spectrum(WeakForm& forms, const Space& space, double t, const double* u,
                          double tolerance);

/// Collective. Names a term that is not finite, or has no finite derivative, with the place and the
/// time. Empty if there is none.
std::string find_undefined_term(WeakForm& forms, const Space& space, const StageState& state);

/// Collective. Refuses a constant capacity that is not finite, or, with one unknown, negative.
void require_valid_mass(WeakForm& forms, const StageState& state);

}  // namespace paraflux
