// How the rows of a state are laid out on one rank.
#pragma once

#include <cstdint>
#include <vector>

#include "lib/parallel/comm.h"

namespace paraflux {

/// Rows stand in three runs: this rank's free rows, copies of other ranks' free rows, and fixed
/// (Dirichlet) rows.
struct RowRuns {
  Comm comm;
  int owned = 0, first_fixed = 0, size = 0;
  std::vector<int> owned_fixed;          // the fixed rows that this rank counts
  std::vector<char> has_storage{1};      // [unknown]
  std::vector<std::uint8_t> unknown_at;  // [row]; empty for a single unknown

  int unknowns() const { return static_cast<int>(has_storage.size()); }
  int unknown_of(int row) const { return unknown_at.empty() ? 0 : unknown_at[row]; }
};

}  // namespace paraflux
