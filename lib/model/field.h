// Data in space that expressions read by name.
#pragma once

#include <vector>

#include "lib/fem/space.h"
#include "lib/problem/settings.h"

namespace paraflux {

/// An image, or a host's values at nodes or on cells.
class Field {
 public:
  /// Collective. Nodal values are given for all vertices or all nodes, in public order; cell values
  /// for all cells of the input or of the mesh. Any other count is refused.
  Field(const std::string& name, const FieldSettings& settings, const Space& space);

  /// The value at point `point` of `basis`, which lies at `x` in `cell`.
  double value(int cell, const Basis& basis, int point, const double* x) const;
};

}  // namespace paraflux
