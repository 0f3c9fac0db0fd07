// Finds the points that lie in a box, with a k-d tree.
#pragma once

#include <algorithm>
#include <vector>

#include "lib/mesh/vector.h"

namespace paraflux {

class PointTree {
 public:
  struct Point {
    Vector3 x;
    int label;
  };

  PointTree(std::vector<Point> points, int dimension)
      : points_(std::move(points)), dimension_(dimension) {
    arrange(points_.data(), points_.data() + points_.size(), 0);
  }

  /// Calls visit(point) for each point in the closed box.
  template <typename Visit>
  void for_each_in(const Bounds3& box, const Visit& visit) const {
    search(points_.data(), points_.data() + points_.size(), 0, box, visit);
  }

  /// The label of the point nearest to `x` that is within `reach` along each axis, or -1.
  int nearest(const Vector3& x, double reach) const {
    const Point* best = nullptr;
    for_each_in(Bounds3::around(x, reach), [&](const Point& point) {
      if (best == nullptr || squared_length(point.x - x) < squared_length(best->x - x))
        best = &point;
    });
    return best == nullptr ? -1 : best->label;
  }

 private:
  /// The middle point of a range splits the others along `axis`.
  void arrange(Point* first, Point* last, int axis) {
    if (last - first < 2) return;
    Point* middle = first + (last - first) / 2;
    std::nth_element(first, middle, last,
                     [axis](const Point& a, const Point& b) { return a.x[axis] < b.x[axis]; });
    arrange(first, middle, next(axis));
    arrange(middle + 1, last, next(axis));
  }

  template <typename Visit>
  void search(const Point* first, const Point* last, int axis, const Bounds3& box,
              const Visit& visit) const {
    for (; first != last; axis = next(axis)) {
      const Point* middle = first + (last - first) / 2;
      if (middle->x[axis] > box.high[axis]) {
        last = middle;
        continue;
      }
      if (middle->x[axis] >= box.low[axis]) {
        if (box.holds(middle->x)) visit(*middle);
        search(first, middle, next(axis), box, visit);
      }
      first = middle + 1;
    }
  }

  int next(int axis) const { return axis + 1 == dimension_ ? 0 : axis + 1; }

  std::vector<Point> points_;
  int dimension_;
};

}  // namespace paraflux
