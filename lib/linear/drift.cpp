#include "lib/linear/drift.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

/// A coarse correction is wrong by the factor by which its matrix is. GMRES absorbs a moderate
/// factor in a few rows, but not a large one anywhere.
constexpr float small_factor = 1.3F, moderate_factor = 3;
constexpr double few_rows = 0.05;

}  // namespace

inline MatrixDrift::Row MatrixDrift::row_of(const StageMatrix& matrix,
                                            const Array<RowDiagonal>& diagonals, int row) {
  return {std::abs(diagonals[row].stiffness), matrix.last_sum(row), std::abs(diagonals[row].mass)};
}

std::vector<double> MatrixDrift::shape_of(const StageMatrix& matrix) {
  std::vector<double> shape = {double(matrix.stages), matrix.stiffness_scale, matrix.mass_scale};
  shape.insert(shape.end(), matrix.row_scales.begin(), matrix.row_scales.end());
  shape.insert(shape.end(), matrix.column_scales.begin(), matrix.column_scales.end());
  return shape;
}

bool MatrixDrift::is_small(const StageMatrix& matrix, const Array<RowDiagonal>& diagonals,
                           float shift, const Comm& comm) const {
  const int owned = matrix.pattern->owned;
  bool is_far = !has_shape_of(matrix) || held_ != matrix.held;
  const double allowed = few_rows * owned;
  int moved = 0;
  for (int row = 0; row < owned && !is_far && moved <= allowed; ++row) {
    const Row now = row_of(matrix, diagonals, row), then = rows_[row];
    // Oscillating modes meet the diagonal, and smooth ones the sum and the mass.
    const float rough = std::min(now.stiffness, then.stiffness) + shift * then.mass;
    const float smooth =
        std::min(std::abs(now.sum), std::abs(then.sum)) + shift * std::min(now.mass, then.mass);
    const float rough_change = std::abs(now.stiffness - then.stiffness);
    const float smooth_change =
        std::abs(now.sum - then.sum) + shift * std::abs(now.mass - then.mass);
    const auto exceeds = [&](float factor) {
      return rough_change > (factor - 1) * rough || smooth_change > (factor - 1) * smooth;
    };
    moved += int{exceeds(small_factor)};
    is_far = exceeds(moderate_factor);
  }
  return !comm.any(is_far || moved > allowed);
}

void MatrixDrift::start_from(const StageMatrix& matrix, const Array<RowDiagonal>& diagonals) {
  shape_ = shape_of(matrix);
  held_ = matrix.held;
  rows_.resize(matrix.pattern->owned);
  for (int row = 0; row < matrix.pattern->owned; ++row) rows_[row] = row_of(matrix, diagonals, row);
}

}  // namespace paraflux
