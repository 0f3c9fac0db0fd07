// Data in space that expressions read by name.
#pragma once

#include <vector>

#include "lib/fem/space.h"
#include "lib/problem/settings.h"

namespace paraflux {

/// An image, or a host's values at nodes or on cells. An image's pixels tile the bounding box in x
/// and y; it is bilinear between their centres, and constant along further axes. In 1D it is read
/// at half its height. The space must outlive the field.
class Field {
 public:
  /// Collective. Nodal values are given for all vertices or all nodes, in public order; cell values
  /// for all cells of the input or of the mesh. Any other count is refused.
  Field(const std::string& name, const FieldSettings& settings, const Space& space);

  /// The value at point `point` of `basis`, which lies at `x` in `cell`. The basis is that of the
  /// space's element.
  double value(int cell, const Basis& basis, int point, const double* x) const;
  /// The same on all ranks that hold the node. Cell values give the mean of the cells around it.
  double value_at_node(int node) const;

 private:
  double pixel_value(const double* x) const;

  const Space* space_;
  FieldSettings::Kind kind_;
  int width_, height_;
  std::vector<double> pixels_, cell_values_, nodal_values_;
};

}  // namespace paraflux
