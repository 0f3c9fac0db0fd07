// Estimates the error of a step, at its end and in its dense output.
#pragma once

#include "lib/time/system.h"

namespace paraflux {

/// Errors are in the given norm, weighed for the step. All methods are collective.
class Estimator {
 public:
  Estimator(System& system, ErrorNorm& norm) : system_(system), norm_(norm) {}

  /// For collocation, after Hairer and Wanner: the polynomial's defect at t_n, filtered through one
  /// shifted solve. `start_term` is the true T there, which is -R(u_n). With `forgive_stiff`, an
  /// error above 1 is filtered again, which leaves out the modes that the step damps anyway.
  double from_defect(const Step& step, const double* time_term, const double* start_term,
                     bool forgive_stiff);

  /// The filter hides the error between the stages wherever the solution merely follows the data.
  /// The polynomial's break in slope at t_n shows it.
  double from_slope(const Step& step, const double* stages, const double* start_slope);

  /// The largest gap between the polynomial and the Dirichlet data, between the stages.
  double at_fixed_nodes(const Step& step, const double* stages);

  /// The norm of a combination of the stages less a reference.
  double distance(const Combination& map, const Step& step, const double* stages,
                  const double* reference);

 private:
  System& system_;
  ErrorNorm& norm_;
  Array<double> error_;
};

}  // namespace paraflux
