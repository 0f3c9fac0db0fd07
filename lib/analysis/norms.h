// The norms of the paper's theorems: in space cell by cell, and then over the stages of a run.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "lib/fem/geometry.h"
#include "lib/fem/space.h"

namespace paraflux {

/// (sum of weight * value^exponent)^(1 / exponent), kept in range whatever the exponent.
class PowerSum {
 public:
  explicit PowerSum(double exponent);

  /// `value` is not negative.
  void add(double value, double weight);
  double root() const;
  /// Over all ranks. Collective.
  double root(const Comm& comm) const;

 private:
  double power(double x) const;

  double exponent_;
  int whole_exponent_;  // or 0, if the exponent is large or not whole
  double scale_ = 0, sum_ = 0;
};

/// Of a function v and its rate at one time. Gradients have their Euclidean size, and Hessians
/// their Frobenius size.
struct SpaceNorms {
  double w1inf = 0;  // max |v| + max |grad v|
  double l2 = 0, gradient_l2 = 0;
  double w2q = 0, rate_lq = 0;
};

/// A function at one point has these entries in a row: its rate, its value, its gradient, and the
/// lower triangle of its Hessian by rows.
constexpr int jet_size(int dimension) { return 2 + dimension * (dimension + 3) / 2; }

/// Integrals use a quadrature rule; maxima use its points and the nodes. The space must outlive it.
class NormMeter {
 public:
  /// Subtracts a function from `jets`, which is [point][jet_size].
  using Subtract =
      std::function<void(int cell, const std::vector<MappedPoint>& points, double* jets)>;

  NormMeter(const Space& space, double q);

  /// Of two nodal vectors, less another function if there is one. Collective.
  SpaceNorms measure(const std::vector<double>& value, const std::vector<double>& rate,
                     const Subtract& subtract = {});

 private:
  void combine(int cell, const std::vector<double>& value, const std::vector<double>& rate);
  void to_physical(int cell);
  void remove_curvature(int cell, int point, const double* gradient, double* hessian) const;

  const Space& space_;
  double q_;
  int dimension_, width_;  // of a jet
  Rule rule_;              // followed by the nodes, with the weight 0
  CellMap map_;
  std::vector<double> basis_, shape_;  // [node][point][jet_size], of the space and of curved cells
  std::vector<MappedPoint> mapped_;
  std::vector<double> jets_;
};

enum Norm { w1inf_norm, max_regularity_norm, l2_norm, energy_norm, norm_count };
using Norms = std::array<double, norm_count>;
constexpr std::array<Norm, norm_count> all_norms = {w1inf_norm, max_regularity_norm, l2_norm,
                                                    energy_norm};
constexpr std::array<const char*, norm_count> norm_names = {"w1inf", "max_regularity", "l2",
                                                            "energy"};

/// The left sides of Theorems 2.1 and 2.2, gathered stage by stage in any order.
class NormSum {
 public:
  explicit NormSum(double p) : regularity_(p) {}

  void add(const SpaceNorms& stage, double tau, bool ends_step);
  Norms norms() const;

 private:
  double w1inf_ = 0, l2_ = 0;
  PowerSum regularity_, energy_{2};
};

}  // namespace paraflux
