// The exact Jacobian of the stage system as an action, and as one sparse matrix.
#pragma once

#include <cstdint>
#include <vector>

#include "lib/assembled/layout.h"
#include "lib/linear/exact_jacobian.h"
#include "lib/packages/sparse.h"

namespace paraflux {

/// A view of a Jacobian on the free rows. Vectors are [row][stage].
class StageOperator {
 public:
  StageOperator() = default;
  /// Collective.
  StageOperator(const RowLayout& layout, const ExactJacobian& jacobian)
      : layout_(&layout),
        jacobian_(&jacobian),
        holds_rows_(layout.comm.any(!jacobian.held.empty())) {}

  const RowLayout& layout() const { return *layout_; }
  const ExactJacobian& jacobian() const { return *jacobian_; }
  int stages() const { return jacobian_->stages; }
  /// The lengths of a vector without and with its ghosts.
  std::size_t owned() const { return std::size_t(layout_->owned()) * stages(); }
  std::size_t size() const { return std::size_t(layout_->size()) * stages(); }
  bool holds_rows() const { return holds_rows_; }
  bool is_held(int row, int stage) const {
    return !jacobian_->held.empty() && (jacobian_->held[row] >> stage & 1) != 0;
  }
  /// These write the held entries alone: with zeros, by adding the held equations' products, and
  /// with their solutions.
  void clear_held(double* x) const;
  void add_held_products(const double* x, double* y) const;
  void solve_held(const double* b, double* x) const;

  /// y = J x, or with the transpose, from and to the owned rows, as if none were held. Both vectors
  /// need room for the ghosts, which are overwritten. Collective.
  void apply(double* x, double* y, Side side = Side::plain) const;

  /// For each [owned row][unknown], about the sum of the magnitudes with which that unknown enters
  /// the row. Collective.
  std::vector<double> magnitudes(Side side) const;

  /// For each owned row, the factor that turns its residual into about an error relative to the
  /// sizes of the unknowns.
  std::vector<double> row_scales(const std::vector<double>& magnitudes,
                                 const std::vector<double>& sizes) const;
  /// For each unknown, the largest magnitude in a vector of `width` values a row. One that is all
  /// zero takes the largest of the others. Collective.
  std::vector<double> sizes(const double* x, int width) const;

  /// The owned rows of J, with a row and a column for each [row][stage].
  SparseMatrix whole() const;

  /// The owned rows of one K and one M that stand for all stages, with the same pattern.
  struct Means {
    SparseMatrix stiffness;
    std::vector<double> mass;
  };
  Means means() const;

 private:
  template <int S>
  void multiply(const double* x, double* y) const;
  template <int S>
  void multiply_transposed(const double* x, double* y) const;
  template <typename Function>
  void for_each_held(const Function& function) const;
  /// Where the free columns of a row end.
  int row_end(int row) const;

  const RowLayout* layout_ = nullptr;
  const ExactJacobian* jacobian_ = nullptr;
  bool holds_rows_ = false;  // on some rank
};

}  // namespace paraflux
