// PNG pictures of a solution, of lines, and of a fit.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "lib/io/grid.h"

namespace paraflux {

/// For use before a solve: fails under the name `key` if the module that draws cannot be opened.
void check_can_draw(const std::string& key);

struct Snapshot {
  double time = 0;
  std::vector<double> values;
  std::shared_ptr<const Grid> grid{};  // if it is another than that of the picture
};

/// Whether a picture has the mesh of its last snapshot in it.
enum class Edges { hidden, shown };

/// A panel for each unknown. In 1D, a curve for each snapshot. Otherwise the last snapshot alone,
/// so pass no more: a map in 2D, and beyond that a slice along the first two axes through the
/// middle of the bounding box.
void plot_solution(const std::filesystem::path& path, const Grid& grid,
                   const std::vector<Snapshot>& snapshots, Edges edges = Edges::hidden);

struct Line {
  std::string label;  // an empty one stays out of the legend
  std::vector<double> x, y;
  bool markers = false;
  bool dashed = false;
  int colour = -1;     // an index into the palette; by default, the line's own
  bool joined = true;  // or else markers alone
};

struct LinePlot {
  std::string title, x_label, y_label;
  bool log_x = false, log_y = false;
  std::vector<Line> lines;
};

/// Points that are not finite, or not positive on a logarithmic axis, leave a gap.
void plot_lines(const std::filesystem::path& path, const LinePlot& plot);

struct FittedCurve {
  std::string name;
  std::vector<double> data_times, data;  // NaN is a gap
  std::vector<double> times, values;     // of the model
};

/// A panel for each curve. Data that crowd towards t = 0 get a logarithmic time axis.
void plot_fit(const std::filesystem::path& path, const std::vector<FittedCurve>& curves);

}  // namespace paraflux
