#include "lib/mesh/lattice.h"

#include <algorithm>

namespace paraflux {
namespace {

void enumerate(int dimension, int position, int left, LatticePoint& point,
               std::vector<LatticePoint>& points) {
  if (position == dimension) {
    point[position] = left;
    points.push_back(point);
    return;
  }
  for (int share = left; share >= 0; --share) {
    point[position] = share;
    enumerate(dimension, position + 1, left - share, point, points);
  }
}

}  // namespace

std::vector<LatticePoint> lattice(int dimension, int degree) {
  std::vector<LatticePoint> points;
  LatticePoint point{};
  enumerate(dimension, 0, degree, point, points);
  std::stable_partition(points.begin(), points.end(), [degree](const LatticePoint& p) {
    return *std::max_element(p.begin(), p.end()) == degree;
  });
  return points;
}

}  // namespace paraflux
