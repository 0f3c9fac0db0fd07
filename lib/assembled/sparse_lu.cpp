#include "lib/assembled/sparse_lu.h"

#include <algorithm>
#include <cmath>

namespace paraflux {

void SparseLu::factor(const Fronts& plan, const SparseMatrix& matrix,
                      const std::vector<double>& imaginary, const Equilibration& scales,
                      Precision precision) {
  plan_ = &plan;
  parts_ = imaginary.empty() ? 1 : 2;
  scales_ = scales;
  const AllFrontKernels& kernels = PARAFLUX_FOR_ISA(dsl::default_isa(), front_kernels)();
  if (precision == Precision::single) {
    factor_as(kernels.in_single[parts_ - 1], matrix, imaginary);
  } else {
    factor_as(kernels.in_double[parts_ - 1], matrix, imaginary);
  }
}

template <typename Real>
void SparseLu::factor_as(const FrontKernels<Real>& kernels, const SparseMatrix& matrix,
                         const std::vector<double>& imaginary) {
  const std::size_t parts = parts_, column = plan_->largest * parts + column_padding;
  Array<Real> values(matrix.values.size() * parts);
  for (int row = 0; row < matrix.rows(); ++row) {
    for (std::size_t k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k) {
      const double scale = scales_.rows[row] * scales_.columns[matrix.columns[k]];
      Real* value = &values[plan_->turns[k] * parts];
      value[0] = static_cast<Real>(scale * matrix.values[k]);
      if (parts == 2) value[1] = static_cast<Real>(scale * imaginary[k]);
    }
  }
  if (!std::holds_alternative<Factors<Real>>(factors_)) factors_.emplace<Factors<Real>>();
  auto& factors = std::get<Factors<Real>>(factors_);
  factors.kernels = &kernels;
  factors.values.resize(plan_->factor_values * parts + column_padding);
  std::fill_n(factors.values.end() - column_padding, column_padding, Real{});
  factors.x.resize(matrix.rows() * parts);
  factors.work.resize(column);
  Array<Real> front(column * (plan_->largest + panel_width)),
      stack(plan_->stack_values * parts + 1);
  std::vector<int> stacked(plan_->fronts.size());
  kernels.factor(plan_->view(), values.data(), {front.data(), stack.data(), stacked.data()},
                 factors.values.data());
}

void SparseLu::solve(double* x, Side side) {
  std::visit([&](auto& factors) { solve_with(factors, x, side); }, factors_);
}

template <typename Real>
void SparseLu::solve_with(Factors<Real>& factors, double* x, Side side) const {
  const bool plain = side == Side::plain;
  const std::vector<double>& before = plain ? scales_.rows : scales_.columns;
  const std::vector<double>& after = plain ? scales_.columns : scales_.rows;
  const std::size_t parts = parts_, rows = plan_->order.size();
  double largest = 0;  // becomes 1, to suit the range of a float
  for (std::size_t row = 0; row < rows; ++row) {
    const double size = std::abs(x[row * parts]) + std::abs(x[(row + 1) * parts - 1]);
    largest = std::max(largest, size * before[row]);
  }
  if (!std::isnormal(largest)) largest = 1;
  for (std::size_t i = 0; i < rows; ++i) {
    const std::size_t row = plan_->order[i];
    const double scale = before[row] / largest;
    for (std::size_t z = 0; z < parts; ++z) {
      factors.x[i * parts + z] = static_cast<Real>(x[row * parts + z] * scale);
    }
  }
  (plain ? factors.kernels->solve : factors.kernels->solve_transposed)(
      plan_->view(), factors.values.data(), factors.work.data(), factors.x.data());
  for (std::size_t i = 0; i < rows; ++i) {
    const std::size_t row = plan_->order[i];
    const double scale = after[row] * largest;
    for (std::size_t z = 0; z < parts; ++z) x[row * parts + z] = factors.x[i * parts + z] * scale;
  }
}

}  // namespace paraflux
