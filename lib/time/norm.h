// The norm in which 1 is the tolerance.
#pragma once

#include <optional>
#include <vector>

#include "lib/support/array.h"
#include "lib/time/row_runs.h"

namespace paraflux {

/// What a run has shown of the size of one unknown. Sizes are root mean squares over its rows.
struct Scale {
  double peak = 0;     // the largest size so far
  double floor = 0;    // the size counts as no less than this,
  double noise = 0;    // nor than this, below which the round-off of other unknowns would show
  double typical = 0;  // the size where it matters most, or 0 if that is everywhere
};

/// For each unknown, the root mean square of the error over rtol times the unknown's size; and of
/// those, the largest. So no choice of units changes a run. With a user's atol, each row's error is
/// measured against atol + rtol |u|. All methods that see a vector are collective.
class ErrorNorm {
 public:
  /// `atols` and `scales` have an entry for each unknown. `runs` and `scales` must outlive it.
  ErrorNorm(const RowRuns& runs, double rtol, std::vector<std::optional<double>> atols,
            std::vector<Scale>& scales);

  /// Weighs by the larger of `start` and `end`, the latter with a stride.
  void weigh(const double* start, const double* end, int stride);
  void weigh(const double* u) { weigh(u, u, 1); }
  /// As though each unknown were still at its peak.
  void weigh_at_peak(const double* u);

  /// For `width` values a row.
  double operator()(const double* error, int width = 1) const;
  /// The parts of the last norm, by unknown.
  double part(int unknown) const { return parts_[unknown]; }

  /// Of the owned rows.
  const double* weights() const { return weights_.data(); }
  double weight(int unknown, double u) const;
  /// The Euclidean norm of a vector with `width` values a row and a norm of about 1, after each
  /// unknown is divided by its entry of `units`, if there are any.
  double euclidean_unit(int width, const std::vector<double>& units) const;
  double rtol() const { return rtol_; }
  /// From the next weighing on.
  void scale_tolerances(double factor);

  /// These are of the last weighing.
  double size(int unknown) const { return unknowns_[unknown].size; }
  double largest(int unknown) const { return unknowns_[unknown].largest; }
  Scale& scale(int unknown) { return scales_[unknown]; }
  const Scale& scale(int unknown) const { return scales_[unknown]; }

 private:
  struct Unknown {
    std::optional<double> atol;
    double free_rows = 0, rows = 0;  // on all ranks
    double size = 0, largest = 0, mean_weight = 0;
    double least = 0, most = 0;  // a row's tolerance is rtol |u|, but stays between these
  };
  void measure(const double* start, const double* end, int stride);
  void set_weights(double share_of_peak);

  const RowRuns& runs_;
  double rtol_;
  std::vector<Scale>& scales_;
  std::vector<Unknown> unknowns_;
  Array<double> weights_;
  std::vector<double> work_;
  mutable std::vector<double> parts_;
};

}  // namespace paraflux
