// A scalar sparse matrix in compressed rows.
#pragma once

#include <cstddef>
#include <vector>

namespace paraflux {

/// Whether a matrix acts as it stands.
enum class Side { plain, transposed };

struct SparseMatrix {
  std::vector<std::size_t> starts{0};
  std::vector<int> columns;
  std::vector<double> values;

  int rows() const { return static_cast<int>(starts.size()) - 1; }
};

}  // namespace paraflux
