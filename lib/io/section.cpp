#include "lib/io/section.h"

#include <array>
#include <bitset>
#include <map>

#include "lib/fem/element.h"

namespace paraflux {
namespace {

constexpr double patch_size = 8;  // samples across a triangle in which u is taken to be linear
constexpr double overlap = 0.1;   // samples by which a triangle reaches past its edges
constexpr int max_divisions = 128;

/// A corner of what the plane cuts from the straight simplex on a cell's vertices.
struct Corner {
  std::array<double, max_dimension> reference{}, x{};
  std::bitset<max_dimension + 1> vertices;  // of which it is a mean
};

using Triangle = std::array<const Corner*, 3>;

/// A position in units of samples, and the solution there.
struct Sample {
  double x = 0, y = 0, u = 0;
};

/// Cuts a convex polytope where `axis` has `level`; the axes from 2 up to it are cut already.
/// Each cut lets a corner be a mean of one more vertex, which tells the edges from other pairs.
void cut(const std::vector<Corner>& corners, int axis, double level, std::vector<Corner>& result) {
  result.clear();
  for (const Corner& a : corners) {
    if (a.x[axis] > level) continue;
    for (const Corner& b : corners) {
      const auto vertices = a.vertices | b.vertices;
      if (b.x[axis] <= level || static_cast<int>(vertices.count()) > axis) continue;
      const double s = (level - a.x[axis]) / (b.x[axis] - a.x[axis]);
      Corner& corner = result.emplace_back(Corner{a.reference, a.x, vertices});
      for (int i = 0; i < max_dimension; ++i) {
        corner.reference[i] += s * (b.reference[i] - a.reference[i]);
        corner.x[i] += s * (b.x[i] - a.x[i]);
      }
    }
  }
}

void sort_around_centre(std::vector<Corner>& polygon) {
  double x = 0, y = 0;
  for (const Corner& corner : polygon) {
    x += corner.x[0] / static_cast<double>(polygon.size());
    y += corner.x[1] / static_cast<double>(polygon.size());
  }
  const auto angle = [&](const Corner& c) { return std::atan2(c.x[1] - y, c.x[0] - x); };
  std::sort(polygon.begin(), polygon.end(),
            [&](const Corner& a, const Corner& b) { return angle(a) < angle(b); });
}

double twice_area(const Sample& a, const Sample& b, const Sample& c) {
  return (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
}

double squared_distance(const Sample& a, const Sample& b) {
  return (b.x - a.x) * (b.x - a.x) + (b.y - a.y) * (b.y - a.y);
}

/// Interpolates linearly. The overlap closes the cracks between patches of different sizes.
void rasterise(const std::array<Sample, 3>& p, Section& section) {
  const double area = twice_area(p[0], p[1], p[2]);
  if (!(std::abs(area) > 1e-9)) return;
  const auto span = [&](double Sample::*axis, int size) {
    const auto [low, high] = std::minmax({p[0].*axis, p[1].*axis, p[2].*axis});
    return std::pair<int, int>(std::clamp<double>(std::ceil(low - overlap), 0, size),
                               std::clamp<double>(std::floor(high + overlap), -1, size - 1));
  };
  const auto [left, right] = span(&Sample::x, section.width);
  const auto [bottom, top] = span(&Sample::y, section.height);
  for (int y = bottom; y <= top; ++y) {
    for (int x = left; x <= right; ++x) {
      double u = 0, total = 0;
      int i = 0;
      for (; i < 3; ++i) {
        const Sample &a = p[(i + 1) % 3], &b = p[(i + 2) % 3];
        const double dx = b.x - a.x, dy = b.y - a.y;
        const double weight = std::copysign(1.0, area) * (dx * (y - a.y) - dy * (x - a.x));
        if (weight < -overlap * (std::abs(dx) + std::abs(dy))) break;
        u += std::max(weight, 0.0) * p[i].u;
        total += std::max(weight, 0.0);
      }
      if (i == 3) section.values[y * section.width + x] = u / total;
    }
  }
}

class Sampler {
 public:
  Sampler(const Grid& grid, const std::vector<double>& values, Section& section)
      : grid_(grid),
        values_(values),
        section_(section),
        element_(grid.dimension, grid.degree),
        box_(bounding_box(grid)) {}

  void sample_all() {
    for (std::size_t at = 0; at < grid_.cells.size(); at += element_.size()) {
      const std::int64_t* cell = &grid_.cells[at];
      find_polygon(cell);
      for (std::size_t i = 2; i < polygon_.size(); ++i) {
        sample_triangle(cell, {&polygon_[0], &polygon_[i - 1], &polygon_[i]});
      }
    }
  }

  std::vector<std::vector<Point2>> outlines() {
    std::vector<std::vector<Point2>> all;
    for (std::size_t at = 0; at < grid_.cells.size(); at += element_.size()) {
      const std::int64_t* cell = &grid_.cells[at];
      find_polygon(cell);
      int n = 0;
      for (std::size_t i = 2; i < polygon_.size(); ++i) {
        n = std::max(n, divisions({&polygon_[0], &polygon_[i - 1], &polygon_[i]}));
      }
      if (n > 0) all.push_back(outline(cell, n));
    }
    return all;
  }

 private:
  /// Once around the polygon, with each side cut `n` times.
  std::vector<Point2> outline(const std::int64_t* cell, int n) const {
    std::vector<double> points;
    for (std::size_t i = 0; i <= polygon_.size() * n; ++i) {
      const Corner &a = polygon_[i / n % polygon_.size()],
                   &b = polygon_[(i / n + 1) % polygon_.size()];
      const double s = static_cast<double>(i % n) / n;
      for (int axis = 0; axis < grid_.dimension; ++axis) {
        points.push_back((1 - s) * a.reference[axis] + s * b.reference[axis]);
      }
    }
    const Basis basis = element_.tabulate(points);
    std::vector<Point2> line(basis.points);
    for (int node = 0; node < basis.nodes; ++node) {
      const Sample at = place(&grid_.coordinates[cell[node] * grid_.dimension]);
      for (int point = 0; point < basis.points; ++point) {
        const double weight = basis.values[point * basis.nodes + node];
        line[point].x += weight * (at.x + 0.5) / section_.width;
        line[point].y += weight * (at.y + 0.5) / section_.height;
      }
    }
    return line;
  }

  void find_polygon(const std::int64_t* cell) {
    const int d = grid_.dimension;
    polygon_.assign(d + 1, Corner());
    for (int vertex = 0; vertex <= d; ++vertex) {
      if (vertex > 0) polygon_[vertex].reference[vertex - 1] = 1;
      std::copy_n(&grid_.coordinates[cell[vertex] * d], d, polygon_[vertex].x.begin());
      polygon_[vertex].vertices.set(vertex);
    }
    for (int axis = 2; axis < d; ++axis) {
      // Just off the middle, where a box has vertices and faces; and by another amount each time.
      const double level = box_[axis].low + (0.5 + 1e-7 * std::sqrt(axis)) * box_[axis].length();
      cut(polygon_, axis, level, scratch_);
      polygon_.swap(scratch_);
    }
    if (polygon_.size() > 3) sort_around_centre(polygon_);
  }

  Sample place(const double* x) const {
    return {(x[0] - box_[0].low) / box_[0].length() * section_.width - 0.5,
            (x[1] - box_[1].low) / box_[1].length() * section_.height - 0.5, 0};
  }

  /// 0 for a sliver, of which a plane next to the faces of a box cuts many.
  int divisions(const Triangle& triangle) const {
    const Sample a = place(triangle[0]->x.data()), b = place(triangle[1]->x.data()),
                 c = place(triangle[2]->x.data());
    const double size = std::sqrt(
        std::max({squared_distance(a, b), squared_distance(b, c), squared_distance(c, a)}));
    if (grid_.dimension > 2 && std::abs(twice_area(a, b, c)) < 0.1 * overlap * size) return 0;
    if (grid_.degree == 1) return 1;
    const double wanted = std::max(size / patch_size, std::min<double>(size, grid_.degree));
    return static_cast<int>(std::clamp<double>(std::ceil(wanted), 1, max_divisions));
  }

  /// At the points of the triangle cut `n` times along each side, in rows of n + 1, n, ..., 1.
  const Basis& basis_on(const Triangle& triangle, int n) {
    Basis& basis = bases_[n];
    if (grid_.dimension == 2 && basis.points > 0) return basis;  // the triangle is always the cell
    std::vector<double> points;
    for (int j = 0; j <= n; ++j) {
      for (int i = 0; i + j <= n; ++i) {
        for (int axis = 0; axis < grid_.dimension; ++axis) {
          points.push_back(((n - i - j) * triangle[0]->reference[axis] +
                            i * triangle[1]->reference[axis] + j * triangle[2]->reference[axis]) /
                           n);
        }
      }
    }
    return basis = element_.tabulate(points);
  }

  void sample_triangle(const std::int64_t* cell, const Triangle& triangle) {
    const int n = divisions(triangle);
    if (n == 0) return;
    const Basis& basis = basis_on(triangle, n);
    samples_.assign(basis.points, Sample());
    for (int node = 0; node < basis.nodes; ++node) {
      const Sample at = place(&grid_.coordinates[cell[node] * grid_.dimension]);
      for (int point = 0; point < basis.points; ++point) {
        const double weight = basis.values[point * basis.nodes + node];
        samples_[point].x += weight * at.x;
        samples_[point].y += weight * at.y;
        samples_[point].u += weight * values_[cell[node]];
      }
    }
    for (const Sample& sample : samples_) section_.range.include(sample.u);
    const Sample* row = samples_.data();
    for (int length = n; length > 0; --length) {
      const Sample* next = row + length + 1;
      for (int i = 0; i < length; ++i) {
        rasterise({row[i], row[i + 1], next[i]}, section_);
        if (i > 0) rasterise({row[i], next[i], next[i - 1]}, section_);
      }
      row = next;
    }
  }

  const Grid& grid_;
  const std::vector<double>& values_;
  Section& section_;
  Element element_;
  std::vector<Range> box_;
  std::map<int, Basis> bases_;
  std::vector<Corner> polygon_, scratch_;
  std::vector<Sample> samples_;
};

}  // namespace

std::vector<Range> bounding_box(const Grid& grid) {
  std::vector<Range> box(grid.dimension);
  for (std::size_t i = 0; i < grid.coordinates.size(); ++i) {
    box[i % grid.dimension].include(grid.coordinates[i]);
  }
  return box;
}

Section sample_section(const Grid& grid, const std::vector<double>& values, int width, int height) {
  Section section = {width, height, std::vector<double>(width * height, NAN), {}};
  Sampler(grid, values, section).sample_all();
  return section;
}

std::vector<std::vector<Point2>> outline_section(const Grid& grid, int width, int height) {
  Section frame = {width, height, {}, {}};
  return Sampler(grid, {}, frame).outlines();
}

}  // namespace paraflux
