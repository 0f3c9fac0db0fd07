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

/// The entries of a row that are kept. The largest comes first, or the row's sum in its place.
struct Row {
  int base = 0;
  std::vector<int> columns;  // from the base
  std::vector<double> values;
  bool is_weak = false;

  void read(const int* all_columns, const double* entries, int count, const double* sum) {
    const double* const largest = std::max_element(
        entries, entries + count, [](double a, double b) { return std::abs(a) < std::abs(b); });
    const double size = sum != nullptr && std::isfinite(*largest) ? std::abs(*largest) : 0;
    base = all_columns[largest - entries];
    columns.assign(*largest == 0 ? 0 : 1, 0);
    values.assign(columns.size(), sum != nullptr ? *sum : *largest);
    is_weak = false;
    for (int k = 0; k < count; ++k) {
      const double own = std::abs(entries[k]);
      if (own <= cancelled * size || entries + k == largest) continue;
      is_weak = is_weak || (own > least_weak * size && own < most_weak * size);
      values.push_back(entries[k]);
      columns.push_back(all_columns[k] - base);
    }
  }
};

/// The rows that one worker reads.
struct Part {
  int begin = 0, end = 0, weak_rows = 0;
  Dictionary<int> columns;
  Dictionary<double> values;
};

}  // namespace

ConstantMatrix::ConstantMatrix(const Pattern& pattern, const Array<double>& entries,
                               const Array<double>& sums)
    : is_diagonal_(entries.size() != pattern.entries()),
      has_sums_(!sums.empty()),
      rows_(pattern.rows()) {
  std::vector<Part> parts(worker_count());
  in_ranges(pattern.rows(), least_rows, [&](int worker, int begin, int end) {
    Part part{begin, end, 0, {}, {}};
    Row own;
    for (int row = begin; row < end; ++row) {
      const int first = is_diagonal_ ? row : pattern.starts[row];
      own.read(is_diagonal_ ? &row : &pattern.columns[first], &entries[first],
               is_diagonal_ ? 1 : pattern.starts[row + 1] - first,
               has_sums_ ? &sums[row] : nullptr);
      part.weak_rows += int{own.is_weak};
      rows_[row] = {own.base, int(own.columns.size()), part.columns.add(own.columns),
                    part.values.add(own.values)};
    }
    parts[worker] = std::move(part);
  });
  int weak_rows = 0;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const std::ptrdiff_t column_shift = columns_.append(std::move(parts[i].columns)),
                         value_shift = values_.append(std::move(parts[i].values));
    for (int row = parts[i].begin; row < parts[i].end; ++row) {
      rows_[row].columns += column_shift, rows_[row].values += value_shift;
    }
    weak_rows += parts[i].weak_rows;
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
  in_ranges(static_cast<int>(rows_.size()), least_rows, [&](int, int begin, int end) {
    for (int row = begin; row < end; ++row) {
      copy_row(pattern, row, &all[is_diagonal_ ? row : pattern.starts[row]]);
    }
  });
  return all;
}

void ConstantMatrix::apply(int stages, const double* x, double* y) const {
  const StencilRows rows{rows_.data(), columns_.values(), values_.values(), has_sums_};
  in_ranges(static_cast<int>(rows_.size()), least_rows, [&](int, int first, int end) {
    assembly_kernels_in_use().multiply_stages(first, end, rows, stages, x, y);
  });
}

}  // namespace paraflux
