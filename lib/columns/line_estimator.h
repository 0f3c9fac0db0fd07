// Estimates the error at the end of a column's step. Only for *.isa.cpp files.
#pragma once

#include "lib/columns/line_rows.h"
#include "lib/columns/tridiagonal.h"

namespace paraflux::columns::PARAFLUX_ISA {

/// After Hairer and Wanner: the defect of the collocation polynomial at the start, filtered by
/// inv(M + gamma tau K). A second pass leaves out the modes that die within the step, but would
/// hide the error of following data that vary in time. With the factor s gamma^2, two passes give
/// the true error of a stiff mode, and more than that of any other that decays.
template <typename T>
class LineEstimator {
 public:
  static constexpr int own_rows = 7;

  struct Estimate {
    double* error;  // [node]
    T least_pivot;  // negative if the step is long enough to damp a mode that grows
    T steepness;    // the largest ratio of a node's capacity to one nearby
  };

  /// `mass` and `space` are those of the last linearisation, whenever it is called.
  LineEstimator(const Plan& plan, const LineRows<T>& rows, const Assembled& mass,
                const Assembled& space, Arena& arena)
      : plan_(plan), rows_(rows), mass_(mass), space_(space), last_(plan.method.stages - 1) {
    for (double** row :
         {&start_space_, &start_mass_, &lower_, &diagonal_, &upper_, &first_, &second_}) {
      *row = arena.take(rows.length);
    }
  }

  void note_start() {
    rows_.copy(start_space_, space_.value[0]);
    if (!plan_.linear_storage) rows_.copy(start_mass_, mass_.diagonal[0]);
  }

  /// `gain` is B(U) - B(u_n).
  Estimate estimate(T tau, Rows gain) {
    const Method& method = plan_.method;
    const Real shift = tau * method.gamma, scale = method.stages * method.gamma * method.gamma;
    const auto shifted = [&](double* band, Rows m, Rows k, bool has_mass) {
      rows_.set(band, [&](long i) {
        return fused(shift, get(k[last_], i), has_mass ? get(m[last_], i) : 0.0);
      });
      return band;
    };
    const Tridiagonal<T> filter(shifted(lower_, mass_.lower, space_.lower, !plan_.lumped),
                                shifted(diagonal_, mass_.diagonal, space_.diagonal, true),
                                shifted(upper_, mass_.upper, space_.upper, !plan_.lumped),
                                rows_.free);
    rows_.set(first_, [&](long k) {
      return scale *
             fused(get(start_space_, k), tau, combined(gain, method.start_slope, method.stages, k));
    });
    filter.solve(first_);
    rows_.clear_fixed(first_);
    if (!plan_.forced) {
      rows_.set(second_, [&](long k) { return rows_.mass_times(mass_, last_, first_, k); });
      filter.solve(second_);
      rows_.clear_fixed(second_);
    }
    double* const error = plan_.forced ? first_ : second_;
    return {error, filter.least_pivot(), plan_.linear_storage ? T(1.0) : reveal_latent(error)};
  }

 private:
  /// An error in u hides in a large capacity, and shows once that has fallen. So it is multiplied
  /// by the node's largest capacity in the step, over the least one nearby at its end. Returns the
  /// largest of those factors.
  T reveal_latent(double* error) {
    double *const capacity = lower_, *const factors = upper_;
    const double* by = data_for<T>(plan_.inverse_volumes);
    rows_.set(capacity, [&](long k) { return get(mass_.diagonal[last_], k) * get(by, k); });
    store(capacity - width<T>, at<T>(capacity, 0));
    store(capacity + rows_.length, at<T>(capacity, rows_.nodes - 1));
    rows_.set(factors, [&](long k) {
      Real most = get(start_mass_, k);
      for (int i = 0; i <= last_; ++i) most = larger(most, get(mass_.diagonal[i], k));
      const Real beside = smaller(get(capacity, k - width<T>), get(capacity, k + width<T>));
      return most * get(by, k) / smaller(get(capacity, k), beside);
    });
    rows_.set(error, [&](long k) { return get(error, k) * get(factors, k); });
    return largest<T>(factors, rows_.nodes);
  }

  const Plan& plan_;
  const LineRows<T>& rows_;
  const Assembled &mass_, &space_;
  const int last_;  // stage
  double *start_space_, *start_mass_, *lower_, *diagonal_, *upper_, *first_, *second_;
};

}  // namespace paraflux::columns::PARAFLUX_ISA
