// The layout of a picture: a frame with axes and a title, and a legend or colour bar beside it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lib/io/axis.h"
#include "lib/io/canvas.h"

namespace paraflux {

struct LineStyle {
  Colour colour;
  bool markers = false, dashed = false;
};

struct LegendEntry {
  std::string label;
  LineStyle style;
};

struct ColourBar {
  Axis axis;
  std::string label;
  double reach = 1;  // of shade() at the top
};

struct Layout {
  int width, height;  // of the frame, in pixels
  Axis x, y;
  std::string title, x_label, y_label;
  bool grid = false;
  std::vector<LegendEntry> legend{};
  std::optional<ColourBar> colour_bar{};
};

class Figure {
 public:
  explicit Figure(Layout layout);

  /// Through points in the units of the axes.
  void line(const std::vector<double>& x, const std::vector<double>& y, const LineStyle& style);
  /// One pixel, counted from the lower left corner of the frame.
  void paint(int column, int row, const Colour& colour, double opacity);
  /// Draws all that lies around the data.
  void write_png(const std::filesystem::path& path);

 private:
  int canvas_width() const;
  int side_height() const;
  int column(double fraction) const;
  int row(double fraction) const;
  void draw_line(const std::vector<Point2>& points, const LineStyle& style, bool sample);
  void draw_box(int left, int width, int height);
  void draw_axes();
  void draw_legend();
  void draw_colour_bar(const ColourBar& bar);

  Layout layout_;
  std::vector<Tick> x_ticks_, y_ticks_, bar_ticks_;
  int left_;  // of the frame
  Canvas canvas_;
};

}  // namespace paraflux
