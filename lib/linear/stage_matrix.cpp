#include "lib/linear/stage_matrix.h"

#include <algorithm>
#include <climits>

#include "lib/support/error.h"

namespace paraflux {
namespace {

int as_place(std::size_t entries) {
  if (entries > INT_MAX) {
    fail(Status::out_of_memory, "the matrix has over 2^31 entries on one rank: use more ranks");
  }
  return static_cast<int>(entries);
}

}  // namespace

int Pattern::find(int row, int column) const {
  const auto first = columns.begin();
  return static_cast<int>(std::lower_bound(first + starts[row], first + starts[row + 1], column) -
                          first);
}

void Pattern::close_row(int row) {
  starts.push_back(as_place(entries()));
  std::sort(columns.begin() + starts[rows() - 1], columns.end());
  diagonals.push_back(find(rows() - 1, row));
}

void Pattern::append(const Pattern& part) {
  const int shift = starts.back();
  as_place(entries() + part.entries());
  columns.insert(columns.end(), part.columns.begin(), part.columns.end());
  for (int row = 0; row < part.rows(); ++row) {
    starts.push_back(shift + part.starts[row + 1]);
    diagonals.push_back(shift + part.diagonals[row]);
  }
}

}  // namespace paraflux
