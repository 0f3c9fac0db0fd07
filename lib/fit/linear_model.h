// What a least squares problem looks like near one point: its Gauss-Newton step and its covariance.
#pragma once

#include <vector>

namespace paraflux {

using Columns = std::vector<std::vector<double>>;

double norm_of(const std::vector<double>& values);

/// The singular value decomposition of a Jacobian whose columns are scaled to length 1.
class LinearModel {
 public:
  /// There are at least as many residuals as columns.
  LinearModel(const Columns& jacobian, const std::vector<double>& residuals);

  /// By how much a Gauss-Newton step would lower the sum of squares.
  double gain() const { return gain_; }
  /// The inverse of transpose(J) J, for the directions that the data determine.
  double covariance(int i, int j) const;
  /// The groups of parameters of which some combination has a singular value below `threshold`.
  std::vector<std::vector<int>> weak_groups(double threshold) const;
  double correlation(int i, int j) const;

  /// A singular value below this is within the error of the derivatives.
  static constexpr double noise = 3e-4;

 private:
  double scaled_covariance(int i, int j, double weak_weight) const;

  std::vector<double> lengths_, singular_values_;
  Columns directions_;
  double gain_ = 0;
};

}  // namespace paraflux
