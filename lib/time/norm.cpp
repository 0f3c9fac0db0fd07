#include "lib/time/norm.h"

#include <algorithm>
#include <cmath>

#include "lib/support/dispatch.h"
#include "lib/support/limits.h"
#include "lib/support/reductions.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

constexpr double smallest_tolerance = 1e-120;  // keeps the weights of a zero solution finite

/// Adds term(row) to the sum of the row's unknown, for the owned rows.
template <typename Term>
void add_by_unknown(const RowRuns& runs, double* sums, const Term& term) {
  const int rows = runs.owned;
  if (runs.unknowns() > 1) {
    for (int row = 0; row < rows; ++row)
      sums[runs.unknown_at[row]] += term(row, runs.unknown_at[row]);
    return;
  }
  sums[0] += sum_in_parts(rows, least_shared_values / 2, [&](int begin, int end) {
    const Term own = term;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int row = begin; row < end; ++row) sum += own(row, 0);
    return sum;
  });
}

}  // namespace

ErrorNorm::ErrorNorm(const RowRuns& runs, double rtol, std::vector<std::optional<double>> atols,
                     std::vector<Scale>& scales)
    : runs_(runs),
      rtol_(rtol),
      scales_(scales),
      unknowns_(runs.unknowns()),
      weights_(runs.size),
      work_(runs.unknowns()),
      parts_(runs.unknowns()) {
  add_by_unknown(runs, work_.data(), [](int, int) { return 1.0; });
  for (const int row : runs.owned_fixed) parts_[runs.unknown_of(row)] += 1;
  runs.comm.sum(work_.data(), runs.unknowns());
  runs.comm.sum(parts_.data(), runs.unknowns());
  for (int k = 0; k < runs.unknowns(); ++k) {
    unknowns_[k].atol = atols[k];
    unknowns_[k].free_rows = std::max(1.0, work_[k]);
    unknowns_[k].rows = std::max(1.0, work_[k] + parts_[k]);
  }
}

/// Leaves the magnitudes in `weights_`.
void ErrorNorm::measure(const double* start, const double* end, int stride) {
  const int count = runs_.unknowns();
  double* magnitudes = weights_.data();
  for (std::ptrdiff_t row = 0; row < runs_.size; ++row) {
    const double before = std::abs(start[row]), after = std::abs(end[row * stride]);
    magnitudes[row] = after > before ? after : before;
  }
  std::fill(work_.begin(), work_.end(), 0.0);
  if (count == 1) work_[0] = largest_magnitude(magnitudes, runs_.size);
  for (std::size_t row = 0; row < runs_.unknown_at.size(); ++row) {
    double& largest = work_[runs_.unknown_at[row]];
    largest = std::max(largest, magnitudes[row]);
  }
  runs_.comm.max(work_.data(), count);
  for (int k = 0; k < count; ++k) {
    unknowns_[k].largest = work_[k];
    work_[k] = 1 / std::max(work_[k], smallest_tolerance);  // so that no square overflows
  }

  const auto square = [magnitudes, units = work_.data()](int row, int k) {
    return (magnitudes[row] * units[k]) * (magnitudes[row] * units[k]);
  };
  std::fill(parts_.begin(), parts_.end(), 0.0);
  add_by_unknown(runs_, parts_.data(), square);
  for (const int row : runs_.owned_fixed) {
    parts_[runs_.unknown_of(row)] += square(row, runs_.unknown_of(row));
  }
  runs_.comm.sum(parts_.data(), count);
  for (int k = 0; k < count; ++k) {
    unknowns_[k].size = unknowns_[k].largest * std::sqrt(parts_[k] / unknowns_[k].rows);
  }
}

void ErrorNorm::scale_tolerances(double factor) {
  rtol_ *= factor;
  for (Unknown& own : unknowns_) {
    if (own.atol) *own.atol *= factor;
  }
}

double ErrorNorm::weight(int unknown, double u) const {
  const Unknown& own = unknowns_[unknown];
  const double tolerance = own.atol.value_or(0) + rtol_ * std::abs(u);
  return 1 / std::min(std::max(tolerance, own.least), own.most);
}

void ErrorNorm::set_weights(double share_of_peak) {
  const int count = runs_.unknowns();
  for (int k = 0; k < count; ++k) {
    Unknown& own = unknowns_[k];
    const Scale& scale = scales_[k];
    const double floor = std::max({scale.floor, scale.noise, smallest_tolerance / rtol_});
    own.least = own.most = rtol_ * std::max({own.size, share_of_peak * scale.peak, floor});
    if (scale.typical > 0) own.least = std::min(own.most, rtol_ * std::max(scale.typical, floor));
    if (own.atol) own.least = smallest_tolerance, own.most = HUGE_VAL;
  }
  double* weights = weights_.data();
  std::fill(work_.begin(), work_.end(), 0.0);
  if (count == 1 && unknowns_[0].least == unknowns_[0].most) {
    std::fill_n(weights, runs_.owned, unknowns_[0].mean_weight = 1 / unknowns_[0].most);
    return;
  }
  add_by_unknown(runs_, work_.data(),
                 [&](int row, int k) { return weights[row] = weight(k, weights[row]); });
  runs_.comm.sum(work_.data(), count);
  for (int k = 0; k < count; ++k) unknowns_[k].mean_weight = work_[k] / unknowns_[k].free_rows;
}

void ErrorNorm::weigh(const double* start, const double* end, int stride) {
  measure(start, end, stride);
  set_weights(0);
}

void ErrorNorm::weigh_at_peak(const double* u) {
  measure(u, u, 1);
  set_weights(1);
}

double ErrorNorm::operator()(const double* error, int width) const {
  std::fill(parts_.begin(), parts_.end(), 0.0);
  with_constant<max_stages>(width, [&](auto count) {
    constexpr int S = count();
    add_by_unknown(runs_, parts_.data(), [error, weights = weights_.data()](int row, int) {
      double sum = 0;
#pragma GCC unroll 12
      for (int i = 0; i < S; ++i) {
        const double value = error[std::ptrdiff_t{row} * S + i] * weights[row];
        sum += value * value;
      }
      return sum;
    });
  });
  runs_.comm.sum(parts_.data(), runs_.unknowns());
  double norm = 0;
  for (int k = 0; k < runs_.unknowns(); ++k) {
    parts_[k] = std::sqrt(parts_[k] / (unknowns_[k].free_rows * width));
    if (parts_[k] > norm || std::isnan(parts_[k])) norm = parts_[k];
  }
  return norm;
}

double ErrorNorm::euclidean_unit(int width, const std::vector<double>& units) const {
  double unit = HUGE_VAL;
  for (int k = 0; k < runs_.unknowns(); ++k) {
    const Unknown& own = unknowns_[k];
    const double weight = own.mean_weight * (units.empty() ? 1 : units[k]);
    unit = std::min(unit, std::sqrt(own.free_rows * width) / weight);
  }
  return unit;
}

}  // namespace paraflux
