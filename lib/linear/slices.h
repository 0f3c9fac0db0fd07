// Sparse rows in slices of eight, so that one SIMD register serves several rows.
#pragma once

#include <vector>

#include "lib/linear/level_kernels.h"
#include "lib/support/dictionary.h"

namespace paraflux {

/// A copy of P or of its transpose. Each slice holds consecutive rows, padded to its longest.
class SlicedTransfer {
 public:
  SlicedTransfer() = default;
  explicit SlicedTransfer(const RowsView& rows);

  /// y = A x, and y += A x.
  void multiply(int lanes, const float* x, float* y) const { apply(Store::replace, lanes, x, y); }
  void add_product(int lanes, const float* x, float* y) const { apply(Store::add, lanes, x, y); }

 private:
  void apply(Store store, int lanes, const float* x, float* y) const;

  int rows_ = 0;
  Array<Slice> slices_;  // with columns for indices, and weights for values
  Dictionary<int> columns_;
  Dictionary<float> weights_;
};

/// A copy of the owned rows of a shared StageMatrix, for products row by row. Each has an even
/// number of columns, which count from its own, and for each a value of K and one of M.
class RowStencils {
 public:
  /// Points the view at the copy, which is made again unless the entries are those of the last
  /// call.
  void update(const StageMatrix& matrix, LevelView& view);

 private:
  std::int64_t revision_ = -1;
  Array<Slice> rows_;
  Dictionary<int> columns_;
  Dictionary<float> values_;
};

/// A copy of the owned rows of a shared StageMatrix, for Gauss-Seidel. The rows of each chunk are
/// coloured and taken colour by colour, so those of a slice do not wait for each other. Entries
/// that are zero, as across the diagonals of a box, are left out.
class SlicedLevel {
 public:
  /// `bounds` are the first row of each chunk, and the end of the last.
  SlicedLevel(const StageMatrix& matrix, const std::vector<int>& bounds);

  /// Copies the entries again, unless they are those of the last call.
  void update(const StageMatrix& matrix);
  /// Makes room for the blocks of a step size. `dampings` is empty, or has one for each row.
  SlicesView view(const LevelView& level, const std::vector<float>& dampings);
  /// The slices of a chunk, or all.
  RowRange of(int chunk) const { return {first_slices_[chunk], first_slices_[chunk + 1]}; }
  int size() const { return first_slices_.back(); }

 private:
  struct Row {
    int row, colour, lower, upper;  // the last two count entries
  };

  struct Part;

  void plan(const StageMatrix& matrix);
  std::vector<Row> sorted_rows(const StageMatrix& matrix, int chunk,
                               const std::vector<int>& turns) const;
  void add_slice(const StageMatrix& matrix, const Row* rows, int count,
                 const std::vector<int>& turns, Part& part) const;
  bool keeps(const StageMatrix& matrix, int entry) const;
  int read_slice(const StageMatrix& matrix, int index, std::vector<float>& values) const;
  bool copy(const StageMatrix& matrix);

  std::vector<int> bounds_, first_slices_;
  bool drops_zeros_ = true;
  std::int64_t revision_ = -1;
  Array<Slice> slices_;
  Dictionary<int> indices_, positions_;  // of each place's entry in its row, or -1 for padding
  std::vector<std::ptrdiff_t> first_positions_;  // [slice]
  Dictionary<float> values_;
  Array<float> factors_, inverses_, dampings_;
};

}  // namespace paraflux
