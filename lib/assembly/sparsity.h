// The pattern of a space's matrices, and where each cell adds to them.
#pragma once

#include <cstdint>

#include "lib/fem/rows.h"
#include "lib/linear/stage_matrix.h"

namespace paraflux {

struct Sparsity {
  explicit Sparsity(const RowMap& rows);

  Pattern pattern;
  Array<std::uint16_t> positions;  // [cell][test node][trial node]: within the test node's row

 private:
  void build(const RowMap& rows);
};

}  // namespace paraflux
