#include "lib/io/plot.h"

#include <map>

#include "lib/fem/element.h"
#include "lib/io/axis_name.h"
#include "lib/io/figure.h"
#include "lib/io/section.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

constexpr int chart_width = 820, chart_height = 560;  // pixels in the frame
constexpr int map_width = 900, map_height = 680;      // at most
constexpr int oversampling = 3;
constexpr std::size_t max_legend_times = 16;
constexpr double line_shades = 0.88;  // the yellow end of the map is faint on white

std::string with_time(const std::string& title, double time) {
  return fmt::format("{}{}t = {}", title, title.empty() ? "" : " at ", short_number(time));
}

/// Evaluates functions on a 1D grid from left to right, at about every second pixel.
class CurveSampler {
 public:
  explicit CurveSampler(const Grid& grid) : grid_(grid) {
    const Element element(1, grid.degree);
    const double length = bounding_box(grid)[0].length();
    for (std::size_t at = 0; at < grid.cells.size(); at += element.size()) {
      const std::int64_t* nodes = &grid.cells[at];
      const double size = grid.coordinates[nodes[1]] - grid.coordinates[nodes[0]];
      const int parts = grid.degree == 1 ? 1 : 1 + int(std::abs(size) / length * chart_width / 4);
      cells_.push_back({nodes, parts * grid.degree, size < 0 ? 1 : 0});
      Basis& basis = bases_[cells_.back().divisions];
      if (basis.points > 0) continue;
      std::vector<double> points(cells_.back().divisions + 1);
      for (std::size_t i = 0; i < points.size(); ++i) points[i] = double(i) / (points.size() - 1.0);
      basis = element.tabulate(points);
    }
    std::sort(cells_.begin(), cells_.end(), [&](const Cell& a, const Cell& b) {
      return grid.coordinates[a.nodes[a.left]] < grid.coordinates[b.nodes[b.left]];
    });
  }

  /// A NaN stands between cells that do not touch.
  std::vector<double> sample(const std::vector<double>& values) const {
    std::vector<double> curve;
    std::int64_t last = -1;
    for (const auto& [nodes, divisions, left] : cells_) {
      if (nodes[left] != last) curve.push_back(NAN);
      const Basis& basis = bases_.at(divisions);
      for (int i = nodes[left] == last ? 1 : 0; i <= divisions; ++i) {
        const double* weights = &basis.values[(left == 0 ? i : divisions - i) * basis.nodes];
        double& sum = curve.emplace_back(0);
        for (int node = 0; node < basis.nodes; ++node) sum += weights[node] * values[nodes[node]];
      }
      last = nodes[1 - left];
    }
    return curve;
  }

  std::vector<double> positions() const { return sample(grid_.coordinates); }

 private:
  struct Cell {
    const std::int64_t* nodes;
    int divisions;
    int left;  // which of its two vertices
  };

  const Grid& grid_;
  std::vector<Cell> cells_;
  std::map<int, Basis> bases_;
};

/// A few times get a legend, and many a colour bar.
void plot_curves(const std::filesystem::path& path, const Grid& grid,
                 const std::vector<Snapshot>& snapshots, const std::string& title) {
  const CurveSampler sampler(grid);
  const std::size_t count = snapshots.size();
  Range range, times;
  for (const Snapshot& snapshot : snapshots) {
    for (const double value : sampler.sample(snapshot.values)) range.include(value);
    times.include(snapshot.time);
  }
  Layout layout = {chart_width,
                   chart_height,
                   Axis(bounding_box(grid)[0]),
                   Axis(range, 0.05),
                   count == 1 ? with_time(title, snapshots[0].time) : title,
                   "x",
                   "u",
                   true};
  if (count > max_legend_times) layout.colour_bar = {Axis(times), "t", line_shades};
  std::vector<LineStyle> styles;
  for (std::size_t i = 0; i < count; ++i) {
    const double time = std::min(snapshots[i].time, times.high);  // the steady state is at inf
    const double fraction =
        layout.colour_bar ? Axis(times).fraction(time) : double(i) / std::max(count - 1.0, 1.0);
    styles.push_back({count == 1 ? palette(0) : shade(line_shades * fraction)});
    if (count == 1 || layout.colour_bar) continue;
    layout.legend.push_back({with_time("", snapshots[i].time), styles.back()});
  }
  Figure figure(std::move(layout));
  const std::vector<double> x = sampler.positions();
  for (std::size_t i = 0; i < count; ++i) {
    figure.line(x, sampler.sample(snapshots[i].values), styles[i]);
  }
  figure.write_png(path);
}

/// Each pixel shows the mean of its samples, and is as opaque as the mesh covers it.
void paint_section(const Section& section, const Axis& scale, Figure& figure) {
  for (int row = 0; row < section.height; row += oversampling) {
    for (int column = 0; column < section.width; column += oversampling) {
      double sum = 0;
      int inside = 0;
      for (int y = row; y < row + oversampling; ++y) {
        for (int x = column; x < column + oversampling; ++x) {
          const double value = section.values[y * section.width + x];
          if (!std::isfinite(value)) continue;
          sum += value;
          ++inside;
        }
      }
      if (inside == 0) continue;
      figure.paint(column / oversampling, row / oversampling, shade(scale.fraction(sum / inside)),
                   double(inside) / (oversampling * oversampling));
    }
  }
}

void plot_map(const std::filesystem::path& path, const Grid& grid, const Snapshot& snapshot,
              const std::string& title) {
  const int d = grid.dimension;
  const std::vector<Range> box = bounding_box(grid);
  // True to scale, unless that leaves a sliver.
  const double aspect = std::clamp(box[0].length() / box[1].length(), 0.2, 8.0);
  const int width = static_cast<int>(std::lround(std::min<double>(map_width, map_height * aspect)));
  const int height = static_cast<int>(std::lround(width / aspect));
  const Section section =
      sample_section(grid, snapshot.values, oversampling * width, oversampling * height);
  Layout layout = {
      width,           height,         Axis(box[0]), Axis(box[1]), with_time(title, snapshot.time),
      axis_name(0, d), axis_name(1, d)};
  for (int axis = 2; axis < d; ++axis) {
    const double middle = box[axis].low + box[axis].length() / 2;
    const bool zero = std::abs(middle) < 1e-9 * box[axis].length();
    layout.title += fmt::format(", {} = {}", axis_name(axis, d), short_number(zero ? 0 : middle));
  }
  const Axis scale(section.range);
  layout.colour_bar = {scale, "u"};
  Figure figure(std::move(layout));
  paint_section(section, scale, figure);
  figure.write_png(path);
}

}  // namespace

void plot_solution(const std::filesystem::path& path, const Grid& grid,
                   const std::vector<Snapshot>& snapshots, const std::string& title) {
  const auto fits = [&](const Snapshot& snapshot) {
    return snapshot.values.size() * grid.dimension == grid.coordinates.size();
  };
  if (snapshots.empty() || grid.cells.empty() ||
      !std::all_of(snapshots.begin(), snapshots.end(), fits)) {
    fail(Status::internal, "{}: the values do not match the nodes", path.string());
  }
  if (grid.dimension == 1) return plot_curves(path, grid, snapshots, title);
  plot_map(path, grid, snapshots.back(), title);
}

void plot_lines(const std::filesystem::path& path, const LinePlot& plot) {
  Range x, y;
  std::vector<LineStyle> styles;
  std::vector<LegendEntry> legend;
  for (const Line& line : plot.lines) {
    for (std::size_t i = 0; i < std::min(line.x.size(), line.y.size()); ++i) {
      if ((plot.log_x && !(line.x[i] > 0)) || (plot.log_y && !(line.y[i] > 0))) continue;
      x.include(line.x[i]);
      y.include(line.y[i]);
    }
    const std::size_t colour = line.colour < 0 ? styles.size() : line.colour;
    styles.push_back({palette(colour), line.markers, line.dashed});
    if (!line.label.empty()) legend.push_back({line.label, styles.back()});
  }
  Figure figure({chart_width, chart_height, Axis(x, 0.04, plot.log_x), Axis(y, 0.05, plot.log_y),
                 plot.title, plot.x_label, plot.y_label, true, std::move(legend)});
  for (std::size_t i = 0; i < styles.size(); ++i) {
    figure.line(plot.lines[i].x, plot.lines[i].y, styles[i]);
  }
  figure.write_png(path);
}

}  // namespace paraflux
