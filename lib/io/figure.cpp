#include "lib/io/figure.h"

#include "lib/support/words.h"

namespace paraflux {
namespace {

// In pixels.
constexpr double tick_text = 14, label_text = 16, title_text = 18;
constexpr int top = 68, bottom = 88, border = 26;
constexpr int tick_length = 7, tick_room = 16;
constexpr int side_gap = 30, bar_width = 24, least_bar_height = 220;
constexpr int legend_sample = 34, legend_pitch = 30;

int width_of(std::string_view text, double size) {
  return static_cast<int>(std::ceil(size * letter(text).width));
}

template <typename Labelled>
int widest_label(const std::vector<Labelled>& items) {
  int widest = 0;
  for (const Labelled& item : items) widest = std::max(widest, width_of(item.label, tick_text));
  return widest;
}

/// As many as leave room between their labels.
std::vector<Tick> horizontal_ticks(const Axis& axis, int width) {
  const int widest = widest_label(axis.ticks(width / 80));
  return axis.ticks(width / std::max(80, widest + 30));
}

Layout with_short_labels(Layout layout) {
  for (LegendEntry& entry : layout.legend) entry.label = excerpt(entry.label);
  layout.legend.resize(std::min<std::size_t>(layout.legend.size(), 60));
  return layout;
}

}  // namespace

Figure::Figure(Layout layout)
    : layout_(with_short_labels(std::move(layout))),
      x_ticks_(horizontal_ticks(layout_.x, layout_.width)),
      y_ticks_(layout_.y.ticks(layout_.height / 60)),
      bar_ticks_(layout_.colour_bar ? layout_.colour_bar->axis.ticks(side_height() / 55)
                                    : std::vector<Tick>()),
      left_(border + 36 + widest_label(y_ticks_) + tick_room),
      canvas_(canvas_width(), top + side_height() + bottom) {
  if (!layout_.grid) return;
  const auto tint = [](const Tick& tick) { return rgb(tick.label.empty() ? 0xf2f3f5 : 0xdfe2e6); };
  for (const Tick& tick : x_ticks_) {
    canvas_.fill(column(tick.fraction), top, 1, layout_.height, tint(tick));
  }
  for (const Tick& tick : y_ticks_) {
    canvas_.fill(left_, row(tick.fraction), layout_.width, 1, tint(tick));
  }
}

int Figure::canvas_width() const {
  int side = widest_label(x_ticks_) / 2;
  if (layout_.colour_bar) side = side_gap + bar_width + tick_room + widest_label(bar_ticks_);
  if (!layout_.legend.empty()) side = side_gap + legend_sample + 12 + widest_label(layout_.legend);
  const int title = std::min(width_of(layout_.title, title_text), 1400);
  return left_ + std::max(layout_.width + side, title) + border;
}

int Figure::side_height() const {
  return std::max({layout_.height, layout_.colour_bar ? least_bar_height : 0,
                   legend_pitch * static_cast<int>(layout_.legend.size())});
}

/// The ends of an axis are the lines of the frame, just outside the data.
int Figure::column(double fraction) const {
  return left_ - 1 + static_cast<int>(std::lround(fraction * (layout_.width + 1)));
}

int Figure::row(double fraction) const {
  return top - 1 + static_cast<int>(std::lround((1 - fraction) * (layout_.height + 1)));
}

void Figure::draw_line(const std::vector<Point2>& points, const LineStyle& style, bool sample) {
  if (style.dashed) {
    canvas_.dash(points, 1.7, style.colour);
  } else {
    canvas_.stroke(points, 2.5, style.colour);
  }
  for (std::size_t i = 0; style.markers && i < points.size(); ++i) {
    if (!sample || i == 1) canvas_.stroke({points[i]}, 10, style.colour);
  }
}

void Figure::line(const std::vector<double>& x, const std::vector<double>& y,
                  const LineStyle& style) {
  std::vector<Point2> points(std::min(x.size(), y.size()));
  for (std::size_t i = 0; i < points.size(); ++i) {
    points[i] = {left_ + layout_.x.fraction(x[i]) * layout_.width,
                 top + (1 - layout_.y.fraction(y[i])) * layout_.height};
  }
  draw_line(points, style, false);
}

void Figure::paint(int column, int row, const Colour& colour, double opacity) {
  canvas_.blend(left_ + column, top + layout_.height - 1 - row, colour, opacity);
}

void Figure::draw_box(int left, int width, int height) {
  for (const int y : {top - 1, top + height}) canvas_.fill(left - 1, y, width + 2, 1, ink);
  for (const int x : {left - 1, left + width}) canvas_.fill(x, top, 1, height, ink);
}

void Figure::draw_axes() {
  const int floor = top + layout_.height;
  const auto length = [](const Tick& tick) { return tick_length / (tick.label.empty() ? 2 : 1); };
  draw_box(left_, layout_.width, layout_.height);
  for (const Tick& tick : x_ticks_) {
    const int x = column(tick.fraction);
    canvas_.fill(x, floor + 1, 1, length(tick), ink);
    canvas_.text(tick.label, {x + 0.5, floor + 25.5}, tick_text, 0.5);
  }
  for (const Tick& tick : y_ticks_) {
    const int y = row(tick.fraction);
    canvas_.fill(left_ - 1 - length(tick), y, length(tick), 1, ink);
    canvas_.text(tick.label, {left_ - tick_room + 0.5, y + 0.5}, tick_text, 1);
  }
  canvas_.text(layout_.x_label, {left_ + layout_.width / 2.0, floor + 58.0}, label_text, 0.5);
  canvas_.text(layout_.y_label, {border + 8, top + layout_.height / 2.0}, label_text, 0.5,
               /*upwards=*/layout_.y_label.size() > 2);
  canvas_.text(layout_.title, {left_ + 0.0, top - 30}, title_text, 0);
}

void Figure::draw_legend() {
  const double x = left_ + layout_.width + side_gap;
  double y = top + 12.5;
  for (const auto& [label, style] : layout_.legend) {
    draw_line({{x, y}, {x + legend_sample / 2.0, y}, {x + legend_sample, y}}, style, true);
    canvas_.text(label, {x + legend_sample + 12, y}, tick_text, 0);
    y += legend_pitch;
  }
}

void Figure::draw_colour_bar(const ColourBar& bar) {
  const int left = left_ + layout_.width + side_gap, height = side_height();
  for (int y = 0; y < height; ++y) {
    canvas_.fill(left, top + y, bar_width, 1, shade(bar.reach * (1 - (y + 0.5) / height)));
  }
  draw_box(left, bar_width, height);
  for (const Tick& tick : bar_ticks_) {
    const int y = top - 1 + static_cast<int>(std::lround((1 - tick.fraction) * (height + 1)));
    canvas_.fill(left + bar_width + 1, y, tick_length, 1, ink);
    canvas_.text(tick.label, {left + bar_width + tick_room + 0.0, y + 0.5}, tick_text, 0);
  }
  canvas_.text(bar.label, {left + bar_width / 2.0, top + height + 25.0}, label_text, 0.5);
}

void Figure::write_png(const std::filesystem::path& path) {
  draw_axes();
  draw_legend();
  if (layout_.colour_bar) draw_colour_bar(*layout_.colour_bar);
  canvas_.write_png(path);
}

}  // namespace paraflux
