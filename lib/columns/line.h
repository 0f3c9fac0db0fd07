// The cells and nodes of a mesh in one dimension, from left to right.
#pragma once

#include <optional>
#include <vector>

#include "lib/fem/space.h"
#include "lib/model/model.h"

namespace paraflux::columns {

/// Cell i lies between the nodes i and i + 1 of the space.
struct Line {
  /// Cells of one region.
  struct Run {
    int region, first, count;
  };

  /// For linear elements on one rank. None unless they form one chain.
  static std::optional<Line> of(const Model& model, const Space& space);

  int cell_count() const { return static_cast<int>(cells.size()); }
  double length(int cell) const { return x[cell + 1] - x[cell]; }
  /// 0 at the left end, 1 at the right one, and none between.
  std::optional<int> end_of(const Facet& facet, const Space& space) const;

  std::vector<double> x;
  std::vector<int> cells;                     // their numbers in the mesh
  std::vector<char> is_reversed;              // [cell]: its first vertex is the right one
  std::vector<std::array<double, 2>> lumped;  // [cell][side]: the shares of its volume
  std::vector<Run> runs;
  Symmetry symmetry = Symmetry::none;
};

}  // namespace paraflux::columns
