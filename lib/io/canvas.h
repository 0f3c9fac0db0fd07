// An image to draw on with anti-aliased strokes and text, and its colours.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <string_view>
#include <vector>

#include "lib/io/font.h"

namespace paraflux {

/// Red, green and blue, from 0 to 255.
using Colour = std::array<double, 3>;

constexpr Colour rgb(unsigned hex) {
  return {static_cast<double>(hex >> 16), static_cast<double>(hex >> 8 & 255),
          static_cast<double>(hex & 255)};
}

constexpr Colour ink = rgb(0x262a30);

/// The viridis map, whose lightness rises evenly from 0 to 1.
Colour shade(double fraction);
/// Colours for lines, which colour-blind readers can tell apart.
Colour palette(std::size_t index);

/// Coordinates are pixels from the top left corner. The canvas starts white.
class Canvas {
 public:
  Canvas(int width, int height);

  void blend(int x, int y, const Colour& colour, double opacity = 1);
  void fill(int left, int top, int width, int height, const Colour& colour);
  /// With round ends, so one point makes a disk. A point that is not finite leaves a gap.
  void stroke(const std::vector<Point2>& points, double width, const Colour& colour);
  void dash(const std::vector<Point2>& points, double width, const Colour& colour);
  /// `size` is the height of a capital, whose middle is at `at`. `anchor` is 0 to start there and 1
  /// to end there. `upwards` turns the text by a right angle.
  void text(std::string_view text, Point2 at, double size, double anchor, bool upwards = false);

  void write_png(const std::filesystem::path& path) const;

 private:
  void cover(const std::vector<Point2>& points, double width);
  void cover_segment(Point2 a, Point2 b, double width);
  void paint_covered(const Colour& colour);

  int width_, height_;
  std::vector<std::uint8_t> pixels_;  // [row][column][channel]
  std::vector<float> coverage_;       // by the shape in hand, so that its parts do not add up
  std::vector<int> covered_;
};

}  // namespace paraflux
