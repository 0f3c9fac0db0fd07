// Finds the cell and the reference coordinates of points in space.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "lib/fem/box_tree.h"
#include "lib/fem/geometry.h"
#include "lib/fem/space.h"

namespace paraflux {

/// Those of a list of points that fall to this rank. Each falls to exactly one.
struct Probes {
  int total = 0;            // over all ranks
  std::vector<int> places;  // in the list
  std::vector<int> cells;
  std::vector<MappedPoint> mapped;
  std::vector<double> references;  // [point][dimension]
  Basis basis;
};

/// A point between cells goes to the one with the lowest precedence, and then id. A point a little
/// outside, as on a round wall that the mesh only approximates, is moved onto the boundary. The
/// space must outlive the locator, which builds its search tree only once it has been asked for
/// many points.
class PointLocator {
 public:
  /// `precedence` is empty, or has a number from 0 for each cell.
  explicit PointLocator(const Space& space, std::vector<int> precedence = {});

  /// Collective. `points` is [point][dimension]. One outside the mesh is refused under `key`.
  Probes locate(const std::string& key, const double* points, int count);

 private:
  struct Hit {
    int cell = -1;
    double outside = 0;  // the most negative barycentric coordinate, negated; 0 inside
    std::array<double, max_dimension> reference{};
  };

  std::int64_t rank_of(int cell) const;
  Hit search(const double* x);
  Hit invert(int cell, const double* x) const;
  MappedPoint map(const Hit& hit) const;
  bool near_enough(const Hit& hit, const double* x) const;

  const Space& space_;
  const Mesh& mesh_;
  std::vector<int> precedence_;
  CellMap origin_;
  std::optional<BoxTree> tree_;
  int scans_ = 0;
  std::vector<int> candidates_;
};

}  // namespace paraflux
