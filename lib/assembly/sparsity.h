// The pattern of the Jacobian, and where each cell adds to it.
#pragma once

#include <cstdint>
#include <vector>

#include "lib/assembly/domain.h"
#include "lib/linear/stage_matrix.h"

namespace paraflux {

/// For each index, it couples the rows of one table to those of another.
struct RowBlock {
  RowTable test, trial;
};

class Sparsity {
 public:
  /// Collective. Blocks may repeat.
  Sparsity(const RowMap& rows, const std::vector<RowBlock>& blocks);

  const Pattern& pattern() const { return pattern_; }
  /// As TrialFunction::positions.
  const std::uint16_t* positions(const RowBlock& block) const;

 private:
  struct Coupling {
    const int* rows;
    Array<std::uint16_t> positions;
  };
  struct Tested {
    RowTable table;
    std::size_t first;  // its start among the entries of all tables
    std::vector<Coupling> couplings;
  };

  void add(const RowBlock& block);
  void build(const RowMap& rows);

  Pattern pattern_;
  std::vector<Tested> tested_;
};

}  // namespace paraflux
