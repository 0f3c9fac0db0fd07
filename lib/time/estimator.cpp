#include "lib/time/estimator.h"

#include <algorithm>
#include <cmath>

#include "lib/time/dense.h"

namespace paraflux {
namespace {

/// The first stage's response to the defect, times this, is the largest error of the stages and of
/// the dense output, in the stiff limit and in the other alike (0.39 to 0.45, by the stages).
constexpr double defect_to_error = 0.5;

/// Extrapolates values at the stages to the start of the step.
Combination to_start(const Tableau& tableau) {
  Combination map{tableau.stages, 1};
  for (int j = 0; j < tableau.stages; ++j) {
    double& weight = map.weights[j][0] = 1;
    for (int k = 0; k < tableau.stages; ++k) {
      if (k != j) weight *= tableau.c[k] / (tableau.c[k] - tableau.c[j]);
    }
  }
  return map;
}

}  // namespace

double Estimator::from_defect(const Step& step, const double* time_term, const double* start_term,
                              bool forgive_stiff) {
  error_.resize(system_.nodes());
  to_start(*step.tableau).apply(system_.unknowns(), time_term, start_term, error_.data());
  system_.filter(error_.data());
  const double error = defect_to_error * norm_(error_.data());
  if (error <= 1 || !forgive_stiff) return error;
  system_.weigh_by_mass(error_.data());
  system_.filter(error_.data());
  return defect_to_error * norm_(error_.data());
}

double Estimator::from_slope(const Step& step, const double* stages, const double* start_slope) {
  const int s = step.stages();
  const Combination rates = differentiation(step), back = to_start(*step.tableau);
  Combination slope{s, 1};
  for (int j = 0; j < s; ++j) {
    for (int i = 0; i < s; ++i) slope.weights[j][0] += back.weights[i][0] * rates.weights[j][i];
  }
  // The interpolation error is at most about c_1 / 4 of the break, times the step.
  return 0.25 * step.tableau->c[0] * step.tau * distance(slope, step, stages, start_slope);
}

double Estimator::at_fixed_nodes(const Step& step, const double* stages) {
  const int first = system_.first_fixed(), count = system_.nodes() - first, s = step.stages();
  const DenseBasis basis(*step.tableau);
  error_.resize(system_.nodes());
  double largest = 0, previous = 0;
  for (int i = 0; i < s; ++i) {
    const double theta = std::clamp(0.5 * (previous + step.tableau->c[i]), 0.0, 1.0);
    previous = step.tableau->c[i];
    basis.at(theta).apply(count, stages + std::ptrdiff_t{first} * s, step.start + first,
                          error_.data());
    const double* data = system_.fixed_values(std::max(step.t + theta * step.tau, step.start_time));
    for (int k = 0; k < count; ++k) {
      largest = std::max(largest, std::abs(error_[k] - data[k]) * norm_.weight(data[k]));
    }
  }
  return system_.comm().max(largest);
}

double Estimator::distance(const Combination& map, const Step& step, const double* stages,
                           const double* reference) {
  error_.resize(system_.nodes());
  map.apply(system_.unknowns(), stages, step.start, error_.data());
  for (int i = 0; i < system_.unknowns(); ++i) error_[i] -= reference[i];
  return norm_(error_.data());
}

}  // namespace paraflux
