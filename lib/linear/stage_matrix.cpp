#include "lib/linear/stage_matrix.h"

#include <algorithm>
#include <climits>

#include "lib/support/error.h"

namespace paraflux {

int Pattern::find(int row, int column) const {
  const auto first = columns.begin();
  return static_cast<int>(std::lower_bound(first + starts[row], first + starts[row + 1], column) -
                          first);
}

void Pattern::close_row() {
  if (entries() > INT_MAX) {
    fail(Status::out_of_memory, "the matrix has over 2^31 entries on one rank: use more ranks");
  }
  const int row = rows();
  std::sort(columns.begin() + starts.back(), columns.end());
  starts.push_back(static_cast<int>(entries()));
  diagonals.push_back(find(row, row));
}

}  // namespace paraflux
