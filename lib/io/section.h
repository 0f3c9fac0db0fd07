// Samples a solution on a plane through its mesh, along the first two axes.
#pragma once

#include <vector>

#include "lib/io/axis.h"
#include "lib/io/grid.h"
#include "lib/io/painter.h"

namespace paraflux {

/// The extent of the nodes along each axis.
std::vector<Range> bounding_box(const Grid& grid);

struct Section {
  int width = 0, height = 0;
  std::vector<double> values;  // [row from the bottom][column]; NaN outside the mesh
  Range range;                 // of the solution on the plane
};

/// At the centres of `width` by `height` equal parts of the bounding box. Beyond two dimensions the
/// plane passes through the middle of that box, and bends with the curved cells that it cuts.
Section sample_section(const Grid& grid, const std::vector<double>& values, int width, int height);

/// The outline of each cell in the same plane, in fractions of the bounding box, as fine as a
/// picture of that size needs it.
std::vector<std::vector<Point2>> outline_section(const Grid& grid, int width, int height);

}  // namespace paraflux
