#include "lib/assembly/scaling.h"

#include <algorithm>

namespace paraflux {

void scale_columns(const RowMap& rows, const StageState& state, const std::vector<double>& sizes,
                   StageMatrix& matrix) {
  const int m = rows.unknowns();
  if (m == 1) return;
  matrix.row_scales.resize(m, 1);
  matrix.column_scales.resize(m, 1);
  std::vector<double> largest(m);
  for (std::ptrdiff_t row = 0; row < rows.size(); ++row) {
    double& size = largest[rows.unknown_of(static_cast<int>(row))];
    size = std::max(size, std::abs(state.values[(row + 1) * state.stages - 1]));
  }
  rows.comm().max(largest.data(), m);
  for (int k = 0; k < m; ++k) {
    const bool is_given = !sizes.empty() && sizes[k] > 0;
    rescale(1 / (is_given ? sizes[k] : largest[k]), column_range, matrix.column_scales[k]);
  }
}

}  // namespace paraflux
