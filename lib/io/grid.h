// A mesh and its nodes on one rank, as the writers need them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace paraflux {

/// A solution on it is [node][unknown]. Where it jumps, the two sides have nodes of their own.
struct Grid {
  int dimension = 0, degree = 0;
  std::vector<double> coordinates;  // [node][dimension]
  std::vector<std::int64_t> cells;  // [cell][lattice(dimension, degree)], of either orientation
  std::vector<int> cell_regions;
  std::vector<std::string> unknowns = {"u"};

  std::size_t node_count() const { return dimension == 0 ? 0 : coordinates.size() / dimension; }
  bool fits(const std::vector<double>& values) const {
    return values.size() == node_count() * unknowns.size();
  }
  /// The values of one unknown.
  std::vector<double> column(const std::vector<double>& values, std::size_t unknown) const {
    std::vector<double> own(node_count());
    for (std::size_t i = 0; i < own.size(); ++i) own[i] = values[i * unknowns.size() + unknown];
    return own;
  }
};

}  // namespace paraflux
