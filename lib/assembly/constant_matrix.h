// A matrix that never changes, for products with stage vectors in double precision.
#pragma once

#include "lib/assembly/kernels.h"
#include "lib/linear/stage_matrix.h"
#include "lib/support/dictionary.h"

namespace paraflux {

/// It keeps only the entries that are not zero, and equal rows once.
class ConstantMatrix {
 public:
  ConstantMatrix() = default;
  /// `entries` has those of the pattern, or else only the diagonal. With `sums` of the rows it is
  /// applied to differences, so that a constant meets those alone. All columns of a row must then
  /// belong to one unknown.
  ConstantMatrix(const Pattern& pattern, const Array<double>& entries,
                 const Array<double>& sums = {});

  bool empty() const { return rows_.empty(); }
  /// Of a matrix with sums: whether it is too anisotropic to be applied accurately.
  bool has_weak_couplings() const { return has_weak_couplings_; }
  /// Of a row of such a matrix.
  double sum(int row) const {
    return rows_[row].count > 0 ? values_.values()[rows_[row].values] : 0;
  }
  /// As they were given, but for rounding.
  Array<double> entries(const Pattern& pattern) const;
  void copy_row(const Pattern& pattern, int row, double* to) const;
  /// y = A x without sums, and y += A x with them.
  void apply(int stages, const double* x, double* y) const;

 private:
  bool is_diagonal_ = false, has_sums_ = false, has_weak_couplings_ = false;
  Array<Stencil> rows_;
  Dictionary<int> columns_;
  Dictionary<double> values_;
};

}  // namespace paraflux
