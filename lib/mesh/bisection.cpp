#include "lib/mesh/bisection.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

/// A cut leans by this much, so that it can pass through a plane of points.
constexpr double lean = 1e-4;
/// Enough to place a cut between the rows of such a plane.
constexpr int halvings = 48;

/// [point]: its distance along the longest side of its group, from 0 to just over 1.
std::vector<double> heights(const std::vector<Vector3>& points, const std::vector<int>& groups,
                            const Comm& comm) {
  constexpr std::size_t width = 6;  // the negated lower corner of a group's box, and the upper
  std::vector<double> boxes(width * comm.size(), -HUGE_VAL);
  for (std::size_t p = 0; p < points.size(); ++p) {
    double* box = &boxes[width * groups[p]];
    for (int a = 0; a < 3; ++a) {
      box[a] = std::max(box[a], -points[p][a]);
      box[3 + a] = std::max(box[3 + a], points[p][a]);
    }
  }
  comm.max(boxes.data(), static_cast<int>(boxes.size()));
  std::vector<double> result(points.size());
  for (std::size_t p = 0; p < points.size(); ++p) {
    const double* box = &boxes[width * groups[p]];
    const std::array<double, 3> sides = {box[0] + box[3], box[1] + box[4], box[2] + box[5]};
    const auto axis =
        static_cast<int>(std::max_element(sides.begin(), sides.end()) - sides.begin());
    const auto along = [&](int a) { return points[p][a % 3] + box[a % 3]; };
    if (sides[axis] == 0) continue;
    result[p] = (along(axis) + lean * (along(axis + 1) + lean * along(axis + 2))) / sides[axis];
  }
  return result;
}

}  // namespace

// A group of ranks is named by its first.
std::vector<int> bisect(const std::vector<Vector3>& points, const std::vector<double>& weights,
                        const Comm& comm) {
  const int ranks = comm.size();
  std::vector<int> groups(points.size()), sizes(ranks);
  sizes[0] = ranks;
  while (*std::max_element(sizes.begin(), sizes.end()) > 1) {
    const std::vector<double> height = heights(points, groups, comm);
    const auto weights_below = [&](const std::vector<double>& cuts) {
      std::vector<double> sums(ranks);
      for (std::size_t p = 0; p < points.size(); ++p) {
        if (height[p] < cuts[groups[p]]) sums[groups[p]] += weights[p];
      }
      comm.sum(sums.data(), ranks);
      return sums;
    };
    const std::vector<double> totals = weights_below(std::vector<double>(ranks, HUGE_VAL));
    std::vector<double> cuts(ranks, 1.0);
    for (int i = 1; i <= halvings; ++i) {
      const std::vector<double> below = weights_below(cuts);
      for (int g = 0; g < ranks; ++g) {
        const int lower_ranks = sizes[g] / 2;
        cuts[g] += std::ldexp(below[g] * sizes[g] < totals[g] * lower_ranks ? 1.0 : -1.0, -i);
      }
    }
    for (std::size_t p = 0; p < points.size(); ++p) {
      if (height[p] >= cuts[groups[p]]) groups[p] += sizes[groups[p]] / 2;
    }
    for (int g = ranks - 1; g >= 0; --g) {
      if (sizes[g] < 2) continue;
      sizes[g + sizes[g] / 2] = sizes[g] - sizes[g] / 2;
      sizes[g] /= 2;
    }
  }
  return groups;
}

}  // namespace paraflux
