// The norm in which 1 is the tolerance.
#pragma once

#include <optional>

#include "lib/parallel/comm.h"
#include "lib/support/array.h"

namespace paraflux {

/// The root mean square of e / (atol + rtol |u|) over the unknowns. Without a user's atol, it
/// follows the size of the solution, so that no choice of units changes a run.
class ErrorNorm {
 public:
  /// The first `unknowns` of the `nodes` count. Collective, as are all methods that see a vector.
  ErrorNorm(int nodes, int unknowns, double rtol, std::optional<double> atol, const Comm& comm);

  /// Weighs by the larger of `start` and `end`, the latter with a stride.
  void weigh(const double* start, const double* end, int stride);
  /// Weighs by `u`, as though the solution were at least `size` somewhere.
  void weigh(const double* u, double size);

  double operator()(const double* error) const;
  /// From this rank's sum of weighted squares over `count` values a node.
  double finish(double sum_of_squares, int count = 1) const;

  const double* weights() const { return weights_.data(); }
  double weight(double u) const;
  /// The Euclidean norm of a vector with `count` values a node and a norm of about 1.
  double euclidean_unit(int count) const;
  double rtol() const { return rtol_; }
  /// The largest |u| of the last weighing.
  double size() const { return size_; }

  /// The size of the solution counts as no less than this.
  double floor = 0;
  /// The size of u where it matters most, or 0 if unknown. A small one tightens the default atol.
  double typical = 0;

 private:
  template <typename Magnitude>
  void weigh_by(double least, const Magnitude& magnitude);

  int nodes_, unknowns_;
  double rtol_;
  std::optional<double> user_atol_;
  Comm comm_;
  double count_, atol_ = 0, size_ = 0, mean_weight_ = 0;
  Array<double> weights_;
};

}  // namespace paraflux
