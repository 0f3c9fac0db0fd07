// The pattern of a space's matrices, and where each cell adds to them.
#pragma once

#include "lib/assembly/stage_matrix.h"
#include "lib/fem/space.h"

namespace paraflux {

struct Sparsity {
  explicit Sparsity(const Space& space);

  Pattern pattern;
  Array<int> positions;  // [cell][test node][trial node]: an entry of the pattern
};

}  // namespace paraflux
