#include "lib/assembly/constant_matrix.h"

#include <algorithm>
#include <cmath>

#include "lib/assembly/form.h"
#include "lib/support/reductions.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// Beside the largest of its row, an entry of this size is the rounding of a zero.
constexpr double cancelled = 4e-16;
constexpr std::size_t least_rows = 2048;  // for a worker

}  // namespace

ConstantMatrix::ConstantMatrix(const Pattern& pattern, const Array<double>& entries,
                               const Array<double>& sums)
    : is_diagonal_(entries.size() != pattern.entries()),
      has_sums_(!sums.empty()),
      rows_(pattern.rows()) {
  std::vector<int> columns;
  std::vector<double> values;
  for (int row = 0; row < pattern.rows(); ++row) {
    const int first = is_diagonal_ ? row : pattern.starts[row];
    const int end = is_diagonal_ ? row + 1 : pattern.starts[row + 1];
    const double noise =
        has_sums_ ? cancelled * largest_magnitude(&entries[first], end - first) : 0;
    Stencil& stencil = rows_[row];
    columns.clear(), values.clear();
    for (int entry = first; entry < end; ++entry) {
      if (std::abs(entries[entry]) <= noise && std::isfinite(noise)) continue;
      const int column = is_diagonal_ ? row : pattern.columns[entry];
      if (columns.empty()) stencil.base = column;
      values.push_back(columns.empty() && has_sums_ ? sums[row] : entries[entry]);
      columns.push_back(column - stencil.base);
    }
    stencil = {stencil.base, int(columns.size()), columns_.add(columns), values_.add(values)};
  }
}

Array<double> ConstantMatrix::entries(const Pattern& pattern) const {
  Array<double> all(is_diagonal_ ? rows_.size() : pattern.entries());
  for (int row = 0; row < static_cast<int>(rows_.size()); ++row) {
    const Stencil& stencil = rows_[row];
    if (stencil.count == 0) continue;
    const int* const columns = columns_.values() + stencil.columns;
    const double* const values = values_.values() + stencil.values;
    const int first = is_diagonal_ ? row : pattern.find(row, stencil.base);
    all[first] = values[0];
    for (int k = 1, entry = first; k < stencil.count; ++k) {
      while (pattern.columns[entry] != stencil.base + columns[k]) ++entry;
      all[entry] = values[k];
      if (has_sums_) all[first] -= values[k];
    }
  }
  return all;
}

void ConstantMatrix::apply(int stages, const double* x, double* y) const {
  const StencilRows rows{rows_.data(), columns_.values(), values_.values(), has_sums_};
  in_ranges(static_cast<int>(rows_.size()), least_rows, [&](int, int first, int end) {
    assembly_kernels_in_use().multiply_stages(first, end, rows, stages, x, y);
  });
}

}  // namespace paraflux
