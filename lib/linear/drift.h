// Tells when a matrix has moved too far from the one that the coarse levels were formed from.
#pragma once

#include "lib/linear/level_kernels.h"
#include "lib/parallel/comm.h"

namespace paraflux {

class MatrixDrift {
 public:
  /// Judges by the last stage's diagonals and row sums, where `shift` weighs M against K.
  /// Collective.
  bool is_small(const StageMatrix& matrix, const Array<RowDiagonal>& diagonals, float shift,
                const Comm& comm) const;
  /// Whether the stages and all scales are the same.
  bool has_shape_of(const StageMatrix& matrix) const { return shape_ == shape_of(matrix); }
  void start_from(const StageMatrix& matrix, const Array<RowDiagonal>& diagonals);

 private:
  struct Row {
    float stiffness, sum, mass;
  };
  static Row row_of(const StageMatrix& matrix, const Array<RowDiagonal>& diagonals, int row);
  static std::vector<double> shape_of(const StageMatrix& matrix);

  Array<Row> rows_;
  std::vector<double> shape_;  // the stages and all scales
  std::vector<std::uint16_t> held_;
};

}  // namespace paraflux
