#include "lib/linear/convection.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace paraflux {
namespace {

constexpr int samples = 211;  // a prime, so that the stride seldom follows a line of a grid

/// Calls function(entry, its transposed entry) for a row's other owned columns of its own unknown.
template <typename Function>
void for_each_pair(const Pattern& pattern, const LevelSites& sites, int row, int first,
                   const Function& function) {
  for (int entry = first; entry < pattern.starts[row + 1]; ++entry) {
    const int column = pattern.columns[entry];
    if (column >= pattern.owned) return;
    if (column == row || sites.unknown_of(column) != sites.unknown_of(row)) continue;
    const int mirror = pattern.find(column, row);
    if (mirror < pattern.starts[column + 1] && pattern.columns[mirror] == row)
      function(entry, mirror);
  }
}

}  // namespace

double convected_share(const StageMatrix& matrix, const LevelSites& sites, float shift, float ratio,
                       const Comm& comm) {
  const Pattern& pattern = *matrix.pattern;
  const int last = matrix.stages - 1;
  std::array<double, 2> counts{};  // of those found, and of all
  for (int row = 0; row < pattern.owned; row += 1 + pattern.owned / samples) {
    float skew = 0;
    for_each_pair(pattern, sites, row, pattern.starts[row], [&](int entry, int mirror) {
      skew += std::abs(matrix.last_stiffness(entry) - matrix.last_stiffness(mirror)) / 2;
    });
    const float diagonal =
        std::abs(matrix.own_stiffness(row, last)) + shift * std::abs(matrix.own_mass(row, last));
    counts = {counts[0] + int{skew > ratio * diagonal}, counts[1] + 1};
  }
  comm.sum(counts.data(), counts.size());
  return counts[0] / std::max(1.0, counts[1]);
}

void upwind(StageMatrix& matrix, const LevelSites& sites) {
  const Pattern& pattern = *matrix.pattern;
  const int lanes = matrix.stiffness_lanes(), stages = std::min(matrix.stages, lanes);
  const auto at = [&](std::size_t entry) { return &matrix.stiffness[entry * lanes]; };
  ++matrix.revision;
  for (int row = 0; row < pattern.owned; ++row) {
    for_each_pair(pattern, sites, row, pattern.diagonals[row], [&](int entry, int mirror) {
      float *const there = at(entry), *const back = at(mirror);
      for (int i = 0; i < stages; ++i) {
        const float conductance = std::max(0.0F, -(there[i] + back[i]) / 2);
        const float added = std::max(0.0F, std::abs(there[i] - back[i]) / 2 - conductance);
        there[i] -= added;
        back[i] -= added;
        at(pattern.diagonals[row])[i] += added;
        at(pattern.diagonals[pattern.columns[entry]])[i] += added;
      }
    });
  }
}

}  // namespace paraflux
