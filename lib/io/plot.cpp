#include "lib/io/plot.h"

#include <map>

#include "lib/fem/element.h"
#include "lib/io/axis_name.h"
#include "lib/io/figure.h"
#include "lib/io/section.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

struct Size {
  int width, height;
};

constexpr Size chart_size = {820, 560};  // pixels in the frame
constexpr Size map_size = {900, 680};    // at most
constexpr int oversampling = 3;
constexpr std::size_t max_legend_times = 16;
constexpr double line_shades = 0.88;   // the yellow end of the map is faint on white
constexpr double vertex_mark = 0.025;  // its height, as a part of the frame

/// Several panels are smaller than one, so that the picture fits a screen.
Size shared_by(Size size, std::size_t panels) {
  const double scale = panels == 1 ? 1 : panels <= 4 ? 0.7 : 0.45;
  return {static_cast<int>(scale * size.width), static_cast<int>(scale * size.height)};
}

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
      const int parts =
          grid.degree == 1 ? 1 : 1 + int(std::abs(size) / length * chart_size.width / 4);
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

  std::vector<double> vertices() const {
    std::vector<double> places;
    for (const Cell& cell : cells_) {
      for (const int end : {0, 1}) places.push_back(grid_.coordinates[cell.nodes[end]]);
    }
    return places;
  }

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

const Grid& grid_of(const Snapshot& snapshot, const Grid& otherwise) {
  return snapshot.grid ? *snapshot.grid : otherwise;
}

/// A few times get a legend, and many a colour bar.
Panel curves_panel(const Grid& grid, const std::vector<Snapshot>& snapshots, std::size_t unknown,
                   Edges edges) {
  const std::size_t count = snapshots.size();
  const bool many = count > max_legend_times;
  Range range, times;
  for (const Snapshot& snapshot : snapshots) times.include(snapshot.time);
  std::vector<Curve> curves;
  for (const Snapshot& snapshot : snapshots) {
    const Grid& own = grid_of(snapshot, grid);
    const CurveSampler sampler(own);
    const double time = std::min(snapshot.time, times.high);  // the steady state is at inf
    const double fraction =
        many ? Axis(times).fraction(time) : double(curves.size()) / std::max(count - 1.0, 1.0);
    curves.push_back({sampler.positions(),
                      sampler.sample(own.column(snapshot.values, unknown)),
                      {count == 1 ? palette(0) : shade(line_shades * fraction)},
                      count == 1 || many ? "" : with_time("", snapshot.time)});
    for (const double value : curves.back().y) range.include(value);
  }
  const auto [width, height] = shared_by(chart_size, grid.unknowns.size());
  const std::string& name = grid.unknowns[unknown];
  const std::string title = count == 1 ? with_time(name, snapshots[0].time) : name;
  Panel panel = {width, height, Axis(bounding_box(grid)[0]), Axis(range, 0.05), title, "x", name};
  panel.curves = std::move(curves);
  if (many) panel.colour_bar = {Axis(times), "t", line_shades};
  if (edges == Edges::hidden) return panel;
  for (const double x : CurveSampler(grid_of(snapshots.back(), grid)).vertices()) {
    panel.edges.push_back({{panel.x.fraction(x), 0}, {panel.x.fraction(x), vertex_mark}});
  }
  return panel;
}

/// The mean of a pixel's samples, as opaque on white as the mesh covers it.
std::uint32_t pixel_at(const Section& section, int column, int row, const Axis& scale) {
  double sum = 0;
  int inside = 0;
  for (int y = row * oversampling; y < (row + 1) * oversampling; ++y) {
    for (int x = column * oversampling; x < (column + 1) * oversampling; ++x) {
      const double value = section.values[y * section.width + x];
      if (!std::isfinite(value)) continue;
      sum += value;
      ++inside;
    }
  }
  const double opacity = double(inside) / (oversampling * oversampling);
  std::uint32_t pixel = 0;
  for (const double channel : shade(scale.fraction(sum / std::max(inside, 1)))) {
    pixel = pixel << 8 | static_cast<std::uint32_t>(std::lround(255 + opacity * (channel - 255)));
  }
  return pixel;
}

Panel map_panel(const Grid& grid, const Snapshot& snapshot, std::size_t unknown, Edges edges) {
  const int d = grid.dimension;
  const std::vector<Range> box = bounding_box(grid);
  // True to scale, unless that leaves a sliver.
  const double aspect = std::clamp(box[0].length() / box[1].length(), 0.2, 8.0);
  const Size most = shared_by(map_size, grid.unknowns.size());
  const auto width = int(std::lround(std::min<double>(most.width, most.height * aspect)));
  const auto height = int(std::lround(width / aspect));
  const Section section = sample_section(grid, grid.column(snapshot.values, unknown),
                                         oversampling * width, oversampling * height);
  const std::string& name = grid.unknowns[unknown];
  std::string title = with_time(name, snapshot.time);
  for (int axis = 2; axis < d; ++axis) {
    const double middle = box[axis].low + box[axis].length() / 2;
    const bool zero = std::abs(middle) < 1e-9 * box[axis].length();
    title += fmt::format(", {} = {}", axis_name(axis, d), short_number(zero ? 0 : middle));
  }
  Panel panel = {width, height,          Axis(box[0]),   Axis(box[1]),
                 title, axis_name(0, d), axis_name(1, d)};
  const Axis scale(section.range);
  panel.colour_bar = {scale, name};
  panel.map = {width, height, {}};
  for (int row = height - 1; row >= 0; --row) {
    for (int column = 0; column < width; ++column) {
      panel.map.pixels.push_back(pixel_at(section, column, row, scale));
    }
  }
  if (edges == Edges::shown) panel.edges = outline_section(grid, width, height);
  return panel;
}

Panel lines_panel(const LinePlot& plot, Size size) {
  Range x, y;
  std::vector<Curve> curves;
  for (const Line& line : plot.lines) {
    for (std::size_t i = 0; i < std::min(line.x.size(), line.y.size()); ++i) {
      if ((plot.log_x && !(line.x[i] > 0)) || (plot.log_y && !(line.y[i] > 0))) continue;
      x.include(line.x[i]);
      y.include(line.y[i]);
    }
    const Colour colour = palette(line.colour < 0 ? curves.size() : line.colour);
    curves.push_back(
        {line.x, line.y, {colour, line.markers, line.dashed, line.joined}, line.label});
  }
  Panel panel = {
      size.width,   size.height, Axis(x, 0.04, plot.log_x), Axis(y, 0.05, plot.log_y), plot.title,
      plot.x_label, plot.y_label};
  panel.curves = std::move(curves);
  return panel;
}

/// Whether half of the times would lie in the first tenth of a linear axis, as in a pumping test.
bool crowd_towards_zero(std::vector<double> times) {
  if (times.empty()) return false;
  std::sort(times.begin(), times.end());
  return times.front() > 0 && times[times.size() / 2] < 0.1 * times.back();
}

}  // namespace

void check_can_draw(const std::string& key) {
  try {
    make_painter();
  } catch (const Error& error) {
    fail(error.status(), "{}: {}", key, error.what());
  }
}

void plot_solution(const std::filesystem::path& path, const Grid& grid,
                   const std::vector<Snapshot>& snapshots, Edges edges) {
  const auto fits = [&](const Snapshot& snapshot) {
    const Grid& own = grid_of(snapshot, grid);
    return own.fits(snapshot.values) && !own.cells.empty() && own.dimension == grid.dimension &&
           own.unknowns == grid.unknowns;
  };
  if (snapshots.empty() || !std::all_of(snapshots.begin(), snapshots.end(), fits)) {
    fail(Status::internal, "{}: the values do not match the nodes", path.string());
  }
  const Snapshot& last = snapshots.back();
  std::vector<Panel> panels;
  for (std::size_t unknown = 0; unknown < grid.unknowns.size(); ++unknown) {
    panels.push_back(grid.dimension == 1 ? curves_panel(grid, snapshots, unknown, edges)
                                         : map_panel(grid_of(last, grid), last, unknown, edges));
  }
  write_figure(path, panels);
}

void plot_lines(const std::filesystem::path& path, const LinePlot& plot) {
  write_figure(path, {lines_panel(plot, chart_size)});
}

void plot_fit(const std::filesystem::path& path, const std::vector<FittedCurve>& curves) {
  std::vector<Panel> panels;
  for (const FittedCurve& curve : curves) {
    Line data = {"data", curve.data_times, curve.data};
    data.markers = true;
    data.joined = false;
    LinePlot plot;
    plot.title = plot.y_label = curve.name;
    plot.x_label = "t";
    plot.log_x = crowd_towards_zero(curve.data_times);
    plot.lines = {std::move(data), {"fit", curve.times, curve.values}};
    panels.push_back(lines_panel(plot, shared_by(chart_size, curves.size())));
  }
  write_figure(path, panels);
}

}  // namespace paraflux
