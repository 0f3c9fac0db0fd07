// The layout of a picture: panels, each a frame with axes and a title, and a legend or colour bar.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "lib/io/axis.h"
#include "lib/io/painter.h"

namespace paraflux {

struct LineStyle {
  Colour colour;
  bool markers = false, dashed = false, joined = true;
};

/// Through points in the units of the axes.
struct Curve {
  std::vector<double> x, y;
  LineStyle style;
  std::string label{};  // an empty one stays out of the legend
};

struct ColourBar {
  Axis axis;
  std::string label;
  double reach = 1;  // of shade() at the top
};

struct Panel {
  int width, height;  // of the frame, in pixels
  Axis x, y;
  std::string title, x_label, y_label;
  Raster map{};  // fills the frame; without one there are grid lines
  /// The edges of cells, as fractions of the frame from its lower left corner.
  std::vector<std::vector<Point2>> edges{};
  std::vector<Curve> curves{};
  std::optional<ColourBar> colour_bar{};
};

/// The panels stand in rows, about as many across as down.
void write_figure(const std::filesystem::path& path, const std::vector<Panel>& panels);

}  // namespace paraflux
