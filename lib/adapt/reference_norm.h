// The squared L2 norm of a polynomial on the reference cell.
#pragma once

#include <algorithm>
#include <vector>

#include "lib/fem/element.h"

namespace paraflux {

class ReferenceNorm {
 public:
  explicit ReferenceNorm(const Element& element)
      : n_(element.size()), matrix_(n_ * n_), values_(n_) {
    const Rule rule = simplex_rule(element.dimension(), 2 * element.degree());
    const Basis basis = element.tabulate(rule.points);
    for (int q = 0; q < rule.size(); ++q) {
      const double* shapes = &basis.values[q * n_];
      for (std::size_t k = 0; k < matrix_.size(); ++k) {
        matrix_[k] +=
            (k / n_ == k % n_ ? 1 : 2) * rule.weights[q] * shapes[k / n_] * shapes[k % n_];
      }
    }
  }

  double operator()(const std::vector<double>& values, const std::vector<int>& cell_rows,
                    std::size_t cell) {
    for (std::size_t a = 0; a < n_; ++a) values_[a] = values[cell_rows[cell * n_ + a]];
    double total = 0;
    for (std::size_t a = 0; a < n_; ++a) {
      const double *row = &matrix_[a * n_], *x = values_.data();
      double product = 0;
#pragma omp simd reduction(+ : product)
      for (std::size_t b = 0; b <= a; ++b) product += row[b] * x[b];
      total += product * x[a];
    }
    return std::max(total, 0.0);
  }

 private:
  std::size_t n_;
  std::vector<double> matrix_, values_;
};

}  // namespace paraflux
