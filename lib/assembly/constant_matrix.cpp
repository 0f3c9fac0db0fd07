#include "lib/assembly/constant_matrix.h"

#include <algorithm>
#include <cmath>

#include "lib/assembly/form.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// Beside the largest of its row, an entry of this size is the rounding of a zero.
constexpr double cancelled = 1e-15;
/// Entries between these parts of the largest of their row are weak couplings, as along thin cells.
/// The rounding of the strong ones disturbs them. A few rows have such entries by chance.
constexpr double least_weak = 1e-14, most_weak = 1e-6, few_rows = 0.02;
constexpr std::size_t least_rows = 2048;  // for a worker

}  // namespace

ConstantMatrix::ConstantMatrix(const Pattern& pattern, const Array<double>& entries,
                               const Array<double>& sums)
    : is_diagonal_(entries.size() != pattern.entries()),
      has_sums_(!sums.empty()),
      rows_(pattern.rows()) {
  std::vector<int> columns;
  std::vector<double> values;
  int weak_rows = 0;
  for (int row = 0; row < pattern.rows(); ++row) {
    const int first = is_diagonal_ ? row : pattern.starts[row];
    const int end = is_diagonal_ ? row + 1 : pattern.starts[row + 1];
    const double* const largest =
        std::max_element(&entries[first], entries.data() + end,
                         [](double a, double b) { return std::abs(a) < std::abs(b); });
    const double size = has_sums_ && std::isfinite(*largest) ? std::abs(*largest) : 0;
    const auto column_of = [&](std::ptrdiff_t entry) {
      return is_diagonal_ ? row : pattern.columns[entry];
    };
    Stencil& stencil = rows_[row];
    stencil.base = column_of(largest - entries.data());
    columns.assign(*largest == 0 ? 0 : 1, 0);
    values.assign(columns.size(), has_sums_ ? sums[row] : *largest);
    bool is_weak = false;
    for (int entry = first; entry < end; ++entry) {
      const double own = std::abs(entries[entry]);
      if (own <= cancelled * size || &entries[entry] == largest) continue;
      is_weak = is_weak || (own > least_weak * size && own < most_weak * size);
      values.push_back(entries[entry]);
      columns.push_back(column_of(entry) - stencil.base);
    }
    weak_rows += int{is_weak};
    stencil = {stencil.base, int(columns.size()), columns_.add(columns), values_.add(values)};
  }
  has_weak_couplings_ = weak_rows > few_rows * pattern.rows();
}

void ConstantMatrix::copy_row(const Pattern& pattern, int row, double* to) const {
  const Stencil& stencil = rows_[row];
  const int* const all = is_diagonal_ ? &row : &pattern.columns[pattern.starts[row]];
  const int length = is_diagonal_ ? 1 : pattern.starts[row + 1] - pattern.starts[row];
  std::fill_n(to, length, 0.0);
  if (stencil.count == 0) return;
  const int* const columns = columns_.values() + stencil.columns;
  const double* const values = values_.values() + stencil.values;
  double first = values[0];
  for (int k = 1, place = 0; k < stencil.count; ++k) {
    while (all[place] != stencil.base + columns[k]) ++place;
    to[place] = values[k];
    if (has_sums_) first -= values[k];
  }
  to[std::find(all, all + length, stencil.base) - all] = first;
}

Array<double> ConstantMatrix::entries(const Pattern& pattern) const {
  Array<double> all(is_diagonal_ ? rows_.size() : pattern.entries());
  for (int row = 0; row < static_cast<int>(rows_.size()); ++row) {
    copy_row(pattern, row, &all[is_diagonal_ ? row : pattern.starts[row]]);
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
