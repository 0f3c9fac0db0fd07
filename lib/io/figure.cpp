#include "lib/io/figure.h"

#include "lib/io/file.h"
#include "lib/support/error.h"
#include "lib/support/text.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

// In pixels.
constexpr double tick_text = 13, label_text = 15, title_text = 17;
constexpr int top = 68, bottom = 88, border = 26, widest_title = 1400;
constexpr int tick_length = 7, tick_room = 16;
constexpr int side_gap = 30, bar_width = 24, least_bar_height = 220;
constexpr int legend_sample = 34, legend_pitch = 30;

constexpr std::size_t max_legend_entries = 60;

/// One panel, measured and ready to draw.
class PanelLayout {
 public:
  PanelLayout(const Panel& panel, Painter& painter) : panel_(panel), painter_(painter) {
    for (const Curve& curve : panel.curves) {
      if (curve.label.empty() || legend_.size() == max_legend_entries) continue;
      legend_.push_back({excerpt(curve.label), curve.style});
    }
    const int widest = widest_label(panel.x.ticks(panel.width / 80));
    x_ticks_ = panel.x.ticks(panel.width / std::max(80, widest + 30));
    y_ticks_ = panel.y.ticks(panel.height / 60);
    if (panel.colour_bar) bar_ticks_ = panel.colour_bar->axis.ticks(side_height() / 55);
    left_ = border + 36 + widest_label(y_ticks_) + tick_room;
  }

  int width() const {
    int side = widest_label(x_ticks_) / 2;
    if (panel_.colour_bar) {
      const int label = width_of(excerpt(panel_.colour_bar->label), label_text);
      side = side_gap + std::max(bar_width + tick_room + widest_label(bar_ticks_), label);
    }
    if (!legend_.empty()) side = side_gap + legend_sample + 12 + widest_label(legend_);
    const int title = std::min(width_of(to_utf8(panel_.title), title_text), widest_title);
    return left_ + std::max(panel_.width + side, title) + border;
  }

  int height() const { return top + side_height() + bottom; }

  void draw() const {
    if (panel_.map.pixels.empty()) {
      draw_grid_lines();
    } else {
      painter_.paste(left_, top, panel_.map);
    }
    for (std::vector<Point2> edge : panel_.edges) {
      for (Point2& point : edge) point = place(point.x, point.y);
      painter_.stroke(edge, panel_.map.pixels.empty() ? Pen{ink} : Pen{ink, 0.6, false, 0.45});
    }
    for (const Curve& curve : panel_.curves) draw_curve(curve);
    draw_axes();
    draw_legend();
    if (panel_.colour_bar) draw_colour_bar(*panel_.colour_bar);
  }

 private:
  struct LegendEntry {
    std::string label;
    LineStyle style;
  };

  int width_of(const std::string& text, double size) const {
    return static_cast<int>(std::ceil(painter_.width_of(text, size)));
  }

  template <typename Labelled>
  int widest_label(const std::vector<Labelled>& items) const {
    int widest = 0;
    for (const Labelled& item : items) widest = std::max(widest, width_of(item.label, tick_text));
    return widest;
  }

  int side_height() const {
    return std::max({panel_.height, panel_.colour_bar ? least_bar_height : 0,
                     legend_pitch * static_cast<int>(legend_.size())});
  }

  Point2 place(double across, double up) const {
    return {left_ + across * panel_.width, top + (1 - up) * panel_.height};
  }

  /// The ends of an axis are the lines of the frame, just outside the data.
  int column(double fraction) const {
    return left_ - 1 + static_cast<int>(std::lround(fraction * (panel_.width + 1)));
  }

  static int row(double fraction, int height) {
    return top - 1 + static_cast<int>(std::lround((1 - fraction) * (height + 1)));
  }

  void draw_grid_lines() const {
    const auto tint = [](const Tick& tick) {
      return rgb(tick.label.empty() ? 0xf2f3f5 : 0xdfe2e6);
    };
    for (const Tick& tick : x_ticks_) {
      painter_.fill(column(tick.fraction), top, 1, panel_.height, tint(tick));
    }
    for (const Tick& tick : y_ticks_) {
      painter_.fill(left_, row(tick.fraction, panel_.height), panel_.width, 1, tint(tick));
    }
  }

  void draw_line(const std::vector<Point2>& points, const LineStyle& style) const {
    if (!style.joined) return;
    painter_.stroke(points, {style.colour, style.dashed ? 1.7 : 2.5, style.dashed});
  }

  void draw_marker(Point2 point, const LineStyle& style) const {
    if (style.markers) painter_.stroke({point}, {style.colour, style.joined ? 10.0 : 7.0});
  }

  void draw_curve(const Curve& curve) const {
    std::vector<Point2> points(std::min(curve.x.size(), curve.y.size()));
    for (std::size_t i = 0; i < points.size(); ++i) {
      points[i] = place(panel_.x.fraction(curve.x[i]), panel_.y.fraction(curve.y[i]));
    }
    draw_line(points, curve.style);
    for (const Point2 point : points) draw_marker(point, curve.style);
  }

  void draw_box(int left, int width, int height) const {
    for (const int y : {top - 1, top + height}) painter_.fill(left - 1, y, width + 2, 1, ink);
    for (const int x : {left - 1, left + width}) painter_.fill(x, top, 1, height, ink);
  }

  void draw_axes() const {
    const int floor = top + panel_.height;
    const auto length = [](const Tick& tick) { return tick_length / (tick.label.empty() ? 2 : 1); };
    draw_box(left_, panel_.width, panel_.height);
    for (const Tick& tick : x_ticks_) {
      const int x = column(tick.fraction);
      painter_.fill(x, floor + 1, 1, length(tick), ink);
      painter_.write(tick.label, {x + 0.5, floor + 25.5}, {tick_text, 0.5});
    }
    for (const Tick& tick : y_ticks_) {
      const int y = row(tick.fraction, panel_.height);
      painter_.fill(left_ - 1 - length(tick), y, length(tick), 1, ink);
      painter_.write(tick.label, {left_ - tick_room + 0.5, y + 0.5}, {tick_text, 1});
    }
    const Point2 middle = place(0.5, 0.5);
    const bool upwards = code_points(panel_.y_label).size() > 2;
    painter_.write(excerpt(panel_.x_label), {middle.x, floor + 58.0}, {label_text, 0.5});
    painter_.write(excerpt(panel_.y_label), {border + 8, middle.y}, {label_text, 0.5, upwards});
    painter_.write(to_utf8(panel_.title), {left_ + 0.0, top - 30}, {title_text});
  }

  void draw_legend() const {
    const double x = left_ + panel_.width + side_gap;
    double y = top + 12.5;
    for (const auto& [label, style] : legend_) {
      draw_line({{x, y}, {x + legend_sample, y}}, style);
      draw_marker({x + legend_sample / 2.0, y}, style);
      painter_.write(label, {x + legend_sample + 12, y}, {tick_text});
      y += legend_pitch;
    }
  }

  void draw_colour_bar(const ColourBar& bar) const {
    const int left = left_ + panel_.width + side_gap, height = side_height();
    for (int y = 0; y < height; ++y) {
      painter_.fill(left, top + y, bar_width, 1, shade(bar.reach * (1 - (y + 0.5) / height)));
    }
    draw_box(left, bar_width, height);
    for (const Tick& tick : bar_ticks_) {
      const int y = row(tick.fraction, height);
      painter_.fill(left + bar_width + 1, y, tick_length, 1, ink);
      painter_.write(tick.label, {left + bar_width + tick_room + 0.0, y + 0.5}, {tick_text});
    }
    const std::string label = excerpt(bar.label);
    const double indent = std::max(bar_width - width_of(label, label_text), 0) / 2.0;
    painter_.write(label, {left + indent, top + height + 25.0}, {label_text});
  }

  const Panel& panel_;
  Painter& painter_;
  std::vector<LegendEntry> legend_;
  std::vector<Tick> x_ticks_, y_ticks_, bar_ticks_;
  int left_ = 0;  // of the frame
};

}  // namespace

void write_figure(const std::filesystem::path& path, const std::vector<Panel>& panels) {
  const std::unique_ptr<Painter> painter = make_painter();
  std::vector<PanelLayout> layouts;
  int width = 1, height = 1;
  for (const Panel& panel : panels) {
    const PanelLayout& layout = layouts.emplace_back(panel, *painter);
    width = std::max(width, layout.width());
    height = std::max(height, layout.height());
  }
  const int count = std::max(static_cast<int>(panels.size()), 1);
  const int across = static_cast<int>(std::ceil(std::sqrt(count)));
  painter->start_page(across * width, (count + across - 1) / across * height);
  for (int i = 0; i < static_cast<int>(layouts.size()); ++i) {
    painter->move_origin(i % across * width, i / across * height);
    layouts[i].draw();
  }
  const std::string bytes = painter->png();
  if (bytes.empty()) fail(Status::output_failed, "{}: cairo could not draw it", path.string());
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

}  // namespace paraflux
