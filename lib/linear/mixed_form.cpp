#include "lib/linear/mixed_form.h"

#include <algorithm>
#include <array>

#include "lib/support/limits.h"

namespace paraflux {
namespace {

/// What one row has of one unknown.
struct Coupling {
  std::ptrdiff_t entry = -1;  // within the site
  std::array<float, max_stages> neighbours{};
};

}  // namespace

bool remove_opposing_reactions(StageMatrix& matrix, const LevelSites& sites, const Halo& halo) {
  const Pattern& pattern = *matrix.pattern;
  const int lanes = matrix.stiffness_lanes(), last = std::min(matrix.stages, lanes) - 1;
  std::vector<Coupling> couplings(sites.unknowns());
  const auto diffuses = [&](const Coupling& one) {
    return one.entry >= 0 && matrix.last_stiffness(one.entry) * one.neighbours[last] < 0;
  };
  bool is_mixed = false;
  for (std::ptrdiff_t row = 0; row < halo.owned(); ++row) {
    std::fill(couplings.begin(), couplings.end(), Coupling{});
    for (std::ptrdiff_t entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      const int column = pattern.columns[entry];
      Coupling& one = couplings[sites.unknown_of(column)];
      if (sites.site_of(column) == sites.site_of(row)) {
        one.entry = entry;
      } else {
        for (int i = 0; i <= last; ++i) one.neighbours[i] += matrix.stiffness[entry * lanes + i];
      }
    }
    if (diffuses(couplings[sites.unknown_of(row)])) continue;
    for (const Coupling& one : couplings) {
      if (!diffuses(one)) continue;
      is_mixed = true;
      for (int i = 0; i <= last; ++i) {
        float& within = matrix.stiffness[one.entry * lanes + i];
        const float reaction = within + one.neighbours[i];
        if (reaction * within >= 0) continue;
        within -= reaction;
        matrix.sums[row * lanes + i] -= reaction;
      }
    }
  }
  return is_mixed;
}

}  // namespace paraflux
