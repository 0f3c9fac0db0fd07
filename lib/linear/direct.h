// Solves the stage system of one level exactly: in 1D, on small meshes, and on the coarsest level.
#pragma once

#include <memory>
#include <vector>

#include "lib/linear/envelope.h"
#include "lib/parallel/exchange.h"

namespace paraflux {

/// Every rank gathers the whole matrix and factors it in nearly the order of the rows, which the
/// mesh has made narrow. All calls are collective.
class DirectSolver {
 public:
  DirectSolver(const Pattern& pattern, int unknowns, const Halo& halo, const Comm& comm);

  /// The products of blocks that a factorisation would take.
  static double cost(const Pattern& pattern, const Halo& halo, const Comm& comm);

  /// Returns the number of pivots that cannot be trusted.
  int factor(const LevelView& level);
  /// For the owned rows.
  void solve(const float* b, float* x);

 private:
  /// The rows of all ranks. A fixed row has the column past the last.
  struct Gathered {
    Comm comm;
    int owned = 0;
    std::int64_t first_row = 0;
    std::vector<int> starts, columns;
    std::vector<float> stiffness, sums, mass, capacities, reactions;
    std::vector<std::uint16_t> held;
  };
  RowsView gather_pattern(const Pattern& pattern, const Halo& halo, const Comm& comm);
  void gather_values(const LevelView& level);

  std::unique_ptr<Gathered> gathered_;  // null on one rank
  LevelView whole_;
  Envelope envelope_;
  Array<double> blocks_, work_;
};

}  // namespace paraflux
