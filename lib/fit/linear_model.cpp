#include "lib/fit/linear_model.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>

#include "lib/support/error.h"

extern "C" void dgesvd_(const char* left, const char* right, const int* m, const int* n, double* a,
                        const int* lda, double* s, double* u, const int* ldu, double* vt,
                        const int* ldvt, double* work, const int* lwork, int* info, std::size_t,
                        std::size_t);

namespace paraflux {
namespace {

/// A parameter belongs to a direction of length 1 if its component exceeds this.
constexpr double least_component = 0.02;

}  // namespace

double norm_of(const std::vector<double>& values) {
  return std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0));
}

LinearModel::LinearModel(const Columns& jacobian, const std::vector<double>& residuals)
    : singular_values_(jacobian.size()), directions_(jacobian.size()) {
  const int m = static_cast<int>(residuals.size()), n = static_cast<int>(jacobian.size());
  if (n == 0) return;
  std::vector<double> a;
  for (const std::vector<double>& column : jacobian) {
    const double length = norm_of(column);
    lengths_.push_back(std::isnormal(length) ? length : 1);
    for (const double value : column) a.push_back(value / lengths_.back());
  }
  const int room = m + 5 * n;
  std::vector<double> right(std::size_t(n) * n), work(room);
  int info = 0;
  dgesvd_("O", "S", &m, &n, a.data(), &m, singular_values_.data(), nullptr, &m, right.data(), &n,
          work.data(), &room, &info, 1, 1);
  if (info != 0) fail(Status::solve_failed, "the derivatives of the fit have no singular values");
  for (int k = 0; k < n; ++k) {
    for (int i = 0; i < n; ++i) directions_[k].push_back(right[std::size_t(i) * n + k]);
    const double part =
        std::inner_product(residuals.begin(), residuals.end(), &a[std::size_t(k) * m], 0.0);
    if (singular_values_[k] > noise) gain_ += part * part;
  }
}

double LinearModel::scaled_covariance(int i, int j, double weak_weight) const {
  double sum = 0;
  for (std::size_t k = 0; k < directions_.size(); ++k) {
    const double value = singular_values_[k];
    sum +=
        directions_[k][i] * directions_[k][j] * (value > noise ? 1 / (value * value) : weak_weight);
  }
  return sum;
}

double LinearModel::covariance(int i, int j) const {
  return scaled_covariance(i, j, 0) / (lengths_[i] * lengths_[j]);
}

double LinearModel::correlation(int i, int j) const {
  if (i == j) return 1;
  const double weight = 1 / (noise * noise);
  return scaled_covariance(i, j, weight) /
         std::sqrt(scaled_covariance(i, i, weight) * scaled_covariance(j, j, weight));
}

std::vector<std::vector<int>> LinearModel::weak_groups(double threshold) const {
  std::vector<std::vector<int>> groups;
  for (std::size_t k = 0; k < directions_.size(); ++k) {
    if (singular_values_[k] > threshold) continue;
    std::vector<int>& group = groups.emplace_back();
    for (int i = 0; i < static_cast<int>(directions_.size()); ++i) {
      if (std::abs(directions_[k][i]) > least_component) group.push_back(i);
    }
  }
  return groups;
}

}  // namespace paraflux
