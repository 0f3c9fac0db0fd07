// What a picture is drawn with. The module in cairo/ provides it.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "lib/io/colour.h"

namespace paraflux {

struct Point2 {
  double x = 0, y = 0;
};

struct Pen {
  Colour colour;
  double width = 1;
  bool dashed = false;
  double opacity = 1;
};

/// Pixels as 0xRRGGBB, in rows from the top.
struct Raster {
  int width = 0, height = 0;
  std::vector<std::uint32_t> pixels;
};

struct Lettering {
  double size;           // the height of a capital
  double anchor = 0;     // 0 starts the text at its place, and 1 ends it there
  bool upwards = false;  // turned by a right angle
};

/// Coordinates are pixels from the origin, with y downwards. Text is valid UTF-8.
class Painter {
 public:
  virtual ~Painter() = default;

  virtual double width_of(const std::string& text, double size) = 0;

  /// Starts a white page, with the origin at its top left. All that follows needs one.
  virtual void start_page(int width, int height) = 0;
  virtual void move_origin(int left, int top) = 0;
  virtual void fill(int left, int top, int width, int height, const Colour& colour) = 0;
  virtual void paste(int left, int top, const Raster& raster) = 0;
  /// With round ends, so one point makes a disk. A point that is not finite leaves a gap.
  virtual void stroke(const std::vector<Point2>& points, const Pen& pen) = 0;
  /// `at` is level with the middle of a capital.
  virtual void write(const std::string& text, Point2 at, const Lettering& lettering) = 0;
  /// The page as a PNG file, or nothing if memory ran out on the way.
  virtual std::string png() = 0;
};

/// Opens the module on first need. Fails with Status::output_failed if it cannot.
std::unique_ptr<Painter> make_painter();

}  // namespace paraflux
