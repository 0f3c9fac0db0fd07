#include "lib/mesh/placing.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lib/mesh/point_tree.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

template <typename Visit>
void for_each_cell_point(const Elements& elements, const Visit& visit) {
  std::vector<char> used(elements.points.size());
  for (const InputElement& cell : elements.cells()) {
    std::for_each_n(elements.nodes_of(cell), cell.type->nodes, [&](int node) { used[node] = 1; });
  }
  for (std::size_t p = 0; p < used.size(); ++p) {
    if (used[p] != 0) visit(elements.points[p]);
  }
}

Vector3 unit_vector(int axis) {
  Vector3 e{};
  e[axis] = 1;
  return e;
}

/// The axes by falling size of the entries.
std::array<int, 3> axes_by_size(const Vector3& v) {
  std::array<int, 3> axes = {0, 1, 2};
  std::stable_sort(axes.begin(), axes.end(),
                   [&](int a, int b) { return std::abs(v[a]) > std::abs(v[b]); });
  return axes;
}

/// Orthogonal steps from one node: to the farthest node, then to the farthest from that line, and
/// to the farthest from that plane.
std::array<Vector3, 3> spans(const Elements& elements) {
  const Vector3 origin = elements.points[elements.nodes_of(elements.cells().front())[0]];
  std::array<Vector3, 3> steps{};
  for (int i = 0; i < 3; ++i) {
    for_each_cell_point(elements, [&](const Vector3& x) {
      Vector3 rest = x - origin;
      for (int j = 0; j < i && !is_zero(steps[j]); ++j) {
        rest += -dot(rest, steps[j]) / squared_length(steps[j]) * steps[j];
      }
      if (squared_length(rest) > squared_length(steps[i])) steps[i] = rest;
    });
  }
  return steps;
}

/// How far the nodes may stray from a line or a plane in which the mesh has these sizes.
double allowed_stray(double longest, double shortest) {
  return std::min(same_place_of_mesh * longest, same_place_of_cell * shortest);
}

/// The axes along which the cells extend, if they are flat along the others.
std::vector<Vector3> aligned_frame(const Elements& elements) {
  const int d = elements.dimension();
  const Bounds3 box = bounds_of(elements);
  const Vector3 extent = box.high - box.low;
  std::array<int, 3> axes = axes_by_size(extent);
  const double allowed =
      std::max(allowed_stray(extent[axes[0]], extent[axes[d - 1]]), 1e-9 * extent[axes[0]]);
  for (int i = d; i < 3; ++i) {
    if (extent[axes[i]] > allowed + 1e-14 * std::abs(box.high[axes[i]])) return {};
  }
  std::vector<Vector3> frame;
  for (int axis = 0; axis < 3; ++axis) {
    if (std::count(axes.begin(), axes.begin() + d, axis) > 0) frame.push_back(unit_vector(axis));
  }
  return frame;
}

/// The nearest axis or coordinate plane, turned by the least angle to be parallel to the cells.
std::vector<Vector3> askew_frame(const Elements& elements) {
  const int d = elements.dimension();
  const std::array<Vector3, 3> steps = spans(elements);
  if (!(length(steps[d]) <= allowed_stray(length(steps[0]), length(steps[d - 1]))) ||
      !std::isnormal(squared_length(steps[d - 1]))) {
    refuse(
        "{}: the cells are {}, but they stray by {:g} from {}. If the mesh is meant to be {}, mesh "
        "it so and put it in a Physical {}",
        elements.source, d == 1 ? "lines" : "surfaces", length(steps[d]),
        d == 1 ? "a straight line" : "a plane, and curved surfaces are not supported",
        d == 1 ? "a surface" : "a solid", d == 1 ? "Surface" : "Volume");
  }
  const auto unit = [](const Vector3& v) { return 1 / length(v) * v; };
  Vector3 pole = d == 1 ? unit(steps[0]) : cross(unit(steps[0]), unit(steps[1]));
  const int nearest = axes_by_size(pole)[0];
  if (pole[nearest] < 0) pole = -1 * pole;
  if (d == 1) return {pole};
  std::vector<Vector3> frame;
  for (int axis = 0; axis < 3; ++axis) {
    if (axis == nearest) continue;
    frame.push_back(unit_vector(axis) -
                    pole[axis] / (1 + pole[nearest]) * (pole + unit_vector(nearest)));
  }
  return frame;
}

}  // namespace

Bounds3 bounds_of(const Elements& elements) {
  Bounds3 box;
  for_each_cell_point(elements, [&](const Vector3& x) { box.add(x); });
  return box;
}

std::vector<double> reaches(const Elements& elements) {
  const double size = bounds_of(elements).longest_side();
  const double rounding = 1e-12 * size;  // an edge this short belongs to a collapsed element
  std::vector<double> reach(elements.points.size());
  for (const std::vector<InputElement>& list : elements.by_dimension) {
    for (const InputElement& element : list) {
      std::for_each_n(elements.nodes_of(element), element.type->shape->corners,
                      [&](int node) { reach[node] = same_place_of_mesh * size; });
    }
  }
  for (const InputElement& cell : elements.cells()) {
    const int* nodes = elements.nodes_of(cell);
    for (const std::array<int, 2>& ends : cell.type->shape->edges) {
      const double edge = length(elements.points[nodes[ends[0]]] - elements.points[nodes[ends[1]]]);
      if (edge <= rounding) continue;
      for (const int end : ends) {
        reach[nodes[end]] = std::min(reach[nodes[end]], same_place_of_cell * edge);
      }
    }
  }
  return reach;
}

void scale_points(double factor, Elements& elements) {
  if (factor == 1) return;
  for (Vector3& x : elements.points) x = factor * x;
  const double size = bounds_of(elements).longest_side();
  if (!std::isnormal(std::pow(size, std::max(elements.dimension(), 2)))) {
    refuse("mesh.scale: double precision cannot describe a mesh of size {:g}", size);
  }
}

std::optional<std::string> flatten(Elements& elements) {
  if (elements.dimension() == 3) return {};
  std::optional<std::string> warning;
  std::vector<Vector3> frame = aligned_frame(elements);
  if (frame.empty()) {
    frame = askew_frame(elements);
    const auto shown = [](Vector3 axis) {
      for (double& entry : axis) entry = std::abs(entry) < 1e-9 ? 0 : entry;
      return to_text(axis, 3);
    };
    warning = fmt::format("{}: the mesh lies askew in space. The problem's x is measured along {}",
                          elements.source, shown(frame[0]));
    if (frame.size() > 1) *warning += " and y along " + shown(frame[1]);
    *warning += ", from the file's origin";
  }
  for (Vector3& x : elements.points) {
    Vector3 flat{};
    for (std::size_t a = 0; a < frame.size(); ++a) flat[a] = dot(frame[a], x);
    x = flat;
  }
  return warning;
}

void merge_nodes(Elements& elements) {
  const std::vector<double> reach = reaches(elements);
  const auto count = static_cast<int>(reach.size());
  std::vector<PointTree::Point> corners;
  for (int node = 0; node < count; ++node) {
    if (reach[node] > 0) corners.push_back({elements.points[node], node});
  }
  const PointTree tree(std::move(corners), elements.dimension());
  std::vector<int> first(count);
  std::iota(first.begin(), first.end(), 0);
  for (int node = 0; node < count; ++node) {
    if (first[node] != node || reach[node] == 0) continue;
    const Vector3& x = elements.points[node];
    tree.for_each_in(Bounds3::around(x, reach[node]), [&](const PointTree::Point& other) {
      if (other.label <= node || first[other.label] != other.label) return;
      if (Bounds3::around(other.x, reach[other.label]).holds(x)) first[other.label] = node;
    });
  }
  for (int& node : elements.nodes) node = first[node];
  for (int& node : elements.periodic.rim) node = first[node];
  for (PeriodicLink& link : elements.periodic.links) {
    for (std::array<int, 2>& pair : link.pairs) pair = {first[pair[0]], first[pair[1]]};
  }
}

}  // namespace paraflux
