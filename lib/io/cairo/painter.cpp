// The module that draws. It is apart from the library, since cairo brings some twenty others.

#include "lib/io/painter.h"

#include <algorithm>
#include <cmath>
#include <new>

#include "lib/io/cairo/fonts.h"
#include "lib/support/module.h"

namespace paraflux {
namespace {

constexpr double capital_height = 0.73;  // of DejaVu Sans, as a part of its size
constexpr double farthest = 1e6;         // in pixels; cairo's fixed point ends at 2^23
constexpr double least_move = 0.2;       // in pixels; shorter segments cost time and do not show

class CairoPainter final : public Painter {
 public:
  CairoPainter() { start_page(1, 1); }

  double width_of(const std::string& text, double size) override {
    cairo_set_font_size(page(), size / capital_height);
    double width = 0;
    for (const Fonts::Run& run : fonts_.runs(text)) {
      if (run.face == nullptr) continue;
      cairo_text_extents_t extents{};
      cairo_set_font_face(page(), run.face);
      cairo_text_extents(page(), run.text.c_str(), &extents);
      width += extents.x_advance;
    }
    return width;
  }

  void start_page(int width, int height) override {
    const Owned<cairo_surface_t> surface(
        cairo_image_surface_create(CAIRO_FORMAT_RGB24, width, height), cairo_surface_destroy);
    page_.reset(cairo_create(surface.get()));
    cairo_set_line_cap(page(), CAIRO_LINE_CAP_ROUND);
    cairo_set_line_join(page(), CAIRO_LINE_JOIN_ROUND);
    // The picture must not depend on the screen that the desktop was set up for.
    const Owned<cairo_font_options_t> options(cairo_font_options_create(),
                                              cairo_font_options_destroy);
    cairo_font_options_set_antialias(options.get(), CAIRO_ANTIALIAS_GRAY);
    cairo_font_options_set_hint_style(options.get(), CAIRO_HINT_STYLE_SLIGHT);
    cairo_set_font_options(page(), options.get());
    fill(0, 0, width, height, rgb(0xffffff));
  }

  void move_origin(int left, int top) override {
    cairo_identity_matrix(page());
    cairo_translate(page(), left, top);
  }

  void fill(int left, int top, int width, int height, const Colour& colour) override {
    dip(colour);
    cairo_rectangle(page(), left, top, width, height);
    cairo_fill(page());
  }

  void paste(int left, int top, const Raster& raster) override {
    auto* pixels = const_cast<std::uint32_t*>(raster.pixels.data());  // only read
    const Owned<cairo_surface_t> image(
        cairo_image_surface_create_for_data(reinterpret_cast<unsigned char*>(pixels),
                                            CAIRO_FORMAT_RGB24, raster.width, raster.height,
                                            4 * raster.width),
        cairo_surface_destroy);
    cairo_set_source_surface(page(), image.get(), left, top);
    cairo_rectangle(page(), left, top, raster.width, raster.height);
    cairo_fill(page());
    dip(ink);  // lets go of the pixels
  }

  void stroke(const std::vector<Point2>& points, const Pen& pen) override {
    Point2 last = {NAN, NAN};
    for (const Point2 point : points) {
      if (!std::isfinite(point.x) || !std::isfinite(point.y)) {
        last = {NAN, NAN};
        continue;
      }
      if (std::hypot(point.x - last.x, point.y - last.y) < least_move) continue;
      const double x = std::clamp(point.x, -farthest, farthest);
      const double y = std::clamp(point.y, -farthest, farthest);
      if (std::isnan(last.x)) cairo_move_to(page(), x, y);
      cairo_line_to(page(), x, y);
      last = point;
    }
    constexpr std::array<double, 2> dashes = {7, 6};
    cairo_set_dash(page(), dashes.data(), pen.dashed ? dashes.size() : 0, 0);
    cairo_set_line_width(page(), pen.width);
    dip(pen.colour, pen.opacity);
    cairo_stroke(page());
  }

  void write(const std::string& text, Point2 at, const Lettering& lettering) override {
    const double width = width_of(text, lettering.size);
    cairo_save(page());
    cairo_translate(page(), at.x, at.y);
    if (lettering.upwards) cairo_rotate(page(), -M_PI_2);
    cairo_move_to(page(), -lettering.anchor * width, lettering.size / 2);
    dip(ink);
    for (const Fonts::Run& run : fonts_.runs(text)) {
      if (run.face == nullptr) continue;
      cairo_set_font_face(page(), run.face);
      cairo_show_text(page(), run.text.c_str());
    }
    cairo_new_path(page());
    cairo_restore(page());
  }

  std::string png() override {
    const auto keep = [](void* bytes, const unsigned char* data, unsigned size) noexcept {
      try {
        static_cast<std::string*>(bytes)->append(reinterpret_cast<const char*>(data), size);
      } catch (const std::bad_alloc&) {  // must not cross C
        return CAIRO_STATUS_NO_MEMORY;
      }
      return CAIRO_STATUS_SUCCESS;
    };
    std::string bytes;
    const bool whole = cairo_status(page()) == CAIRO_STATUS_SUCCESS &&
                       cairo_surface_write_to_png_stream(cairo_get_target(page()), keep, &bytes) ==
                           CAIRO_STATUS_SUCCESS;
    return whole ? bytes : std::string();
  }

 private:
  cairo_t* page() const { return page_.get(); }
  void dip(const Colour& colour, double opacity = 1) const {
    cairo_set_source_rgba(page(), colour[0] / 255, colour[1] / 255, colour[2] / 255, opacity);
  }

  Fonts fonts_;
  Owned<cairo_t> page_{nullptr, cairo_destroy};
};

}  // namespace
}  // namespace paraflux

PARAFLUX_MODULE_ENTRY paraflux::Painter* paraflux_new_painter() {
  return new paraflux::CairoPainter;
}
