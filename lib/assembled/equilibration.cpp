#include "lib/assembled/equilibration.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

/// Pivoting needs only the orders of magnitude to be right.
constexpr double tolerated_imbalance = 8;
/// Each sweep about halves the exponent of the imbalance.
constexpr int most_sweeps = 16;

/// Divides each factor by the root of its sum, and returns the worst imbalance.
double rescale(int count, const std::vector<double>& sums, std::vector<double>& factors) {
  double worst = 1;
  for (int i = 0; i < count; ++i) {
    if (!(sums[i] > 0) || std::isinf(sums[i])) continue;
    factors[i] /= std::sqrt(sums[i]);
    worst = std::max({worst, sums[i], 1 / sums[i]});
  }
  return worst;
}

}  // namespace

Equilibration equilibrate(const SparseMatrix& matrix, const RowLayout& layout, int width) {
  const int rows = matrix.rows(), columns = std::max(rows, layout.size() * width);
  Equilibration scales{std::vector<double>(rows, 1), std::vector<double>(columns, 1)};
  std::vector<double> row_sums(rows), column_sums;
  for (int sweep = 0; sweep < most_sweeps; ++sweep) {
    column_sums.assign(columns, 0);
    for (int row = 0; row < rows; ++row) {
      double sum = 0;
      for (std::size_t k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k) {
        const int column = matrix.columns[k];
        const double size = std::abs(matrix.values[k]) * scales.rows[row] * scales.columns[column];
        sum += size;
        column_sums[column] += size;
      }
      row_sums[row] = sum;
    }
    layout.halo.accumulate(column_sums.data(), width);
    const double worst =
        std::max(rescale(rows, row_sums, scales.rows), rescale(rows, column_sums, scales.columns));
    layout.halo.update(scales.columns.data(), width);
    if (layout.comm.max(worst) <= tolerated_imbalance) break;
  }
  return scales;
}

}  // namespace paraflux
