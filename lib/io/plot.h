// PNG pictures of a solution, and of lines.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "lib/io/grid.h"

namespace paraflux {

struct Snapshot {
  double time = 0;
  std::vector<double> values;
};

/// In 1D, a curve for each snapshot. Otherwise the last snapshot alone, so pass no more: a map in
/// 2D, and beyond that a slice along the first two axes through the middle of the bounding box.
/// The time and the place of the slice are added to `title`.
void plot_solution(const std::filesystem::path& path, const Grid& grid,
                   const std::vector<Snapshot>& snapshots, const std::string& title = "u");

struct Line {
  std::string label;  // an empty one stays out of the legend
  std::vector<double> x, y;
  bool markers = false;
  bool dashed = false;
  int colour = -1;  // an index into the palette; by default, the line's own
};

struct LinePlot {
  std::string title, x_label, y_label;
  bool log_x = false, log_y = false;
  std::vector<Line> lines;
};

/// Points that are not finite, or not positive on a logarithmic axis, leave a gap.
void plot_lines(const std::filesystem::path& path, const LinePlot& plot);

}  // namespace paraflux
