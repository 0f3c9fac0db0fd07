#include "lib/io/canvas.h"

#include <stb_image_write.h>

#include <algorithm>
#include <cmath>
#include <new>
#include <string>

#include "lib/io/file.h"

namespace paraflux {
namespace {

bool is_finite(Point2 point) { return std::isfinite(point.x) && std::isfinite(point.y); }
double distance(Point2 a, Point2 b) { return std::hypot(b.x - a.x, b.y - a.y); }
Point2 between(Point2 a, Point2 b, double s) {
  return {a.x + s * (b.x - a.x), a.y + s * (b.y - a.y)};
}

}  // namespace

Colour shade(double fraction) {
  // Viridis, by Smith, van der Walt and Firing, at each tenth.
  constexpr std::array<unsigned, 11> stops = {0x440154, 0x482475, 0x414487, 0x355f8d,
                                              0x2a788e, 0x21918c, 0x22a884, 0x44bf70,
                                              0x7ad151, 0xbddf26, 0xfde725};
  const double place = fraction > 0 ? 10 * std::min(fraction, 1.0) : 0;
  const int stop = std::min(static_cast<int>(place), 9);
  Colour colour = rgb(stops[stop]);
  const Colour next = rgb(stops[stop + 1]);
  for (int i = 0; i < 3; ++i) colour[i] += (place - stop) * (next[i] - colour[i]);
  return colour;
}

Colour palette(std::size_t index) {
  // Of Okabe and Ito, without their yellow.
  constexpr std::array<unsigned, 7> colours = {0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7,
                                               0xe69f00, 0x56b4e9, 0x000000};
  return rgb(colours[index % colours.size()]);
}

Canvas::Canvas(int width, int height)
    : width_(width), height_(height), pixels_(3 * width * height, 255), coverage_(width * height) {}

void Canvas::blend(int x, int y, const Colour& colour, double opacity) {
  if (x < 0 || x >= width_ || y < 0 || y >= height_) return;
  std::uint8_t* pixel = &pixels_[3 * (y * width_ + x)];
  for (int i = 0; i < 3; ++i) {
    pixel[i] = static_cast<std::uint8_t>(std::lround(pixel[i] + opacity * (colour[i] - pixel[i])));
  }
}

void Canvas::fill(int left, int top, int width, int height, const Colour& colour) {
  for (int y = top; y < top + height; ++y) {
    for (int x = left; x < left + width; ++x) blend(x, y, colour);
  }
}

void Canvas::cover_segment(Point2 a, Point2 b, double width) {
  const double reach = width / 2 + 0.5;
  const auto pixel = [](double at, int size) {
    return static_cast<int>(std::clamp(at, 0.0, size - 1.0));
  };
  const int left = pixel(std::min(a.x, b.x) - reach, width_);
  const int right = pixel(std::max(a.x, b.x) + reach, width_);
  const int bottom = pixel(std::max(a.y, b.y) + reach, height_);
  const double dx = b.x - a.x, dy = b.y - a.y, squared = std::max(dx * dx + dy * dy, 1e-12);
  for (int y = pixel(std::min(a.y, b.y) - reach, height_); y <= bottom; ++y) {
    for (int x = left; x <= right; ++x) {
      const double px = x + 0.5 - a.x, py = y + 0.5 - a.y;
      const double s = std::clamp((px * dx + py * dy) / squared, 0.0, 1.0);
      const double ex = px - s * dx, ey = py - s * dy;
      const auto part = static_cast<float>(reach - std::sqrt(ex * ex + ey * ey));
      float& coverage = coverage_[y * width_ + x];
      if (!(part > coverage)) continue;
      if (coverage == 0) covered_.push_back(y * width_ + x);
      coverage = part;
    }
  }
}

void Canvas::cover(const std::vector<Point2>& points, double width) {
  Point2 pen = {NAN, NAN};
  for (const Point2 point : points) {
    if (is_finite(point)) {
      if (is_finite(pen) && distance(pen, point) < 0.2) continue;
      cover_segment(is_finite(pen) ? pen : point, point, width);
    }
    pen = point;
  }
}

void Canvas::paint_covered(const Colour& colour) {
  for (const int at : covered_) {
    blend(at % width_, at / width_, colour, std::min(coverage_[at], 1.0F));
    coverage_[at] = 0;
  }
  covered_.clear();
}

void Canvas::stroke(const std::vector<Point2>& points, double width, const Colour& colour) {
  cover(points, width);
  paint_covered(colour);
}

void Canvas::dash(const std::vector<Point2>& points, double width, const Colour& colour) {
  constexpr double drawn = 7, period = 13;
  double start = 0;  // of the next dash, along the segment in hand
  for (std::size_t i = 1; i < points.size(); ++i) {
    const Point2 a = points[i - 1], b = points[i];
    const double length = distance(a, b);
    if (!(length > 0 && length < 10.0 * (width_ + height_))) continue;
    for (; start < length; start += period) {
      cover_segment(between(a, b, std::max(start, 0.0) / length),
                    between(a, b, std::min(start + drawn, length) / length), width);
      if (start + drawn > length) break;
    }
    start -= length;
  }
  paint_covered(colour);
}

void Canvas::text(std::string_view text, Point2 at, double size, double anchor, bool upwards) {
  Lettering lettering = letter(text);
  for (std::vector<Point2>& points : lettering.strokes) {
    for (Point2& point : points) {
      const double along = size * (point.x - anchor * lettering.width), up = size * (point.y - 0.5);
      point = upwards ? Point2{at.x - up, at.y - along} : Point2{at.x + along, at.y - up};
    }
    cover(points, 0.115 * size);
  }
  paint_covered(ink);
}

void Canvas::write_png(const std::filesystem::path& path) const {
  std::string bytes;
  const auto keep = [](void* context, void* data, int size) noexcept {
    try {
      static_cast<std::string*>(context)->append(static_cast<const char*>(data), size);
    } catch (const std::bad_alloc&) {  // must not cross C; the empty result tells
    }
  };
  stbi_write_png_to_func(keep, &bytes, width_, height_, 3, pixels_.data(), 3 * width_);
  if (bytes.empty()) throw std::bad_alloc();
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

}  // namespace paraflux
