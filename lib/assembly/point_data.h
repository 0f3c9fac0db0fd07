// The data that a term reads at its points: positions, normals, fields and the cell's shape.
#pragma once

#include <vector>

#include "lib/assembly/form.h"

namespace paraflux {

/// Fills `data` as Integrand::data describes it, at reference points of the domain's first side.
void sample_point_data(const FormContext& context, const Domain& domain,
                       const std::vector<double>& points, const Integrand& f, double* data);

}  // namespace paraflux
