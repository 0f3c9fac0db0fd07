#include "lib/assembled/stage_operator.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "lib/support/dispatch.h"
#include "lib/support/limits.h"

namespace paraflux {
namespace {

template <int S>
using Stages = std::array<double, S>;

/// The product with W, or with its transpose.
template <int S>
Stages<S> couple(const double* w, const double* x, Side side) {
  Stages<S> y{};
  for (int i = 0; i < S; ++i) {
    for (int j = 0; j < S; ++j) y[i] += w[side == Side::plain ? i * S + j : j * S + i] * x[j];
  }
  return y;
}

/// y += a x, stage by stage, where a is that entry of a matrix that may be absent.
template <int S>
[[gnu::always_inline]] inline void add_product(const Array<double>& matrix, std::size_t entry,
                                               const double* __restrict x, double* __restrict y) {
  if (matrix.empty()) return;
  const double* a = matrix.data() + entry * S;
#pragma GCC unroll 12
  for (int i = 0; i < S; ++i) y[i] += a[i] * x[i];
}

double at(const Array<double>& matrix, std::size_t place) {
  return matrix.empty() ? 0 : matrix[place];
}

}  // namespace

int StageOperator::row_end(int row) const {
  const Pattern& pattern = *jacobian_->pattern;
  int end = pattern.starts[row + 1];
  while (pattern.columns[end - 1] >= layout_->size()) --end;
  return end;
}

/// Calls function(place in a vector, weight).
template <typename Function>
void StageOperator::for_each_held(const Function& function) const {
  if (jacobian_->held.empty()) return;
  for (int row = 0; row < layout_->owned(); ++row) {
    for (int i = 0; jacobian_->held[row] != 0 && i < stages(); ++i) {
      if (is_held(row, i)) function(std::size_t(row) * stages() + i, jacobian_->held_weights[row]);
    }
  }
}

void StageOperator::clear_held(double* x) const {
  for_each_held([&](std::size_t i, double /*weight*/) { x[i] = 0; });
}

void StageOperator::add_held_products(const double* x, double* y) const {
  for_each_held([&](std::size_t i, double weight) { y[i] += weight * x[i]; });
}

void StageOperator::solve_held(const double* b, double* x) const {
  for_each_held([&](std::size_t i, double weight) { x[i] = b[i] / weight; });
}

template <int S>
void StageOperator::multiply(const double* x, double* y) const {
  const ExactJacobian& a = *jacobian_;
  const Pattern& pattern = *a.pattern;
  std::vector<Stages<S>> rates(a.capacity.empty() ? 0 : layout_->size());
  for (std::size_t row = 0; row < rates.size(); ++row) {
    rates[row] = couple<S>(a.coupling.data(), x + row * S, Side::plain);
  }
  for (int row = 0; row < layout_->owned(); ++row) {
    Stages<S> sum{}, stored{};
    for (int entry = pattern.starts[row], end = row_end(row); entry < end; ++entry) {
      const std::size_t column = pattern.columns[entry];
      add_product<S>(a.stiffness, entry, x + column * S, sum.data());
      add_product<S>(a.storage, entry, x + column * S, stored.data());
      if (!rates.empty()) add_product<S>(a.capacity, entry, rates[column].data(), sum.data());
    }
    stored = couple<S>(a.coupling.data(), stored.data(), Side::plain);
    for (int i = 0; i < S; ++i) y[std::size_t(row) * S + i] = sum[i] + stored[i];
  }
}

template <int S>
void StageOperator::multiply_transposed(const double* x, double* y) const {
  const ExactJacobian& a = *jacobian_;
  const Pattern& pattern = *a.pattern;
  std::fill_n(y, size(), 0.0);
  std::vector<Stages<S>> rates(a.capacity.empty() ? 0 : layout_->size());
  for (int row = 0; row < layout_->owned(); ++row) {
    const double* own = x + std::size_t(row) * S;
    const Stages<S> coupled = couple<S>(a.coupling.data(), own, Side::transposed);
    for (int entry = pattern.starts[row], end = row_end(row); entry < end; ++entry) {
      const std::size_t column = pattern.columns[entry];
      add_product<S>(a.stiffness, entry, own, y + column * S);
      add_product<S>(a.storage, entry, coupled.data(), y + column * S);
      if (!rates.empty()) add_product<S>(a.capacity, entry, own, rates[column].data());
    }
  }
  for (std::size_t row = 0; row < rates.size(); ++row) {
    const Stages<S> coupled = couple<S>(a.coupling.data(), rates[row].data(), Side::transposed);
    for (int i = 0; i < S; ++i) y[row * S + i] += coupled[i];
  }
}

void StageOperator::apply(double* x, double* y, Side side) const {
  if (side == Side::plain) layout_->halo.update(x, stages());
  with_constant<max_stages>(stages(), [&](auto count) {
    side == Side::plain ? multiply<count()>(x, y) : multiply_transposed<count()>(x, y);
  });
  if (side == Side::transposed) layout_->halo.accumulate(y, stages());
}

std::vector<double> StageOperator::magnitudes(Side side) const {
  const ExactJacobian& a = *jacobian_;
  const std::size_t s = stages(), unknowns = layout_->unknowns;
  double rate = 0;
  for (const double w : a.coupling) rate += std::abs(w) / double(s);
  std::vector<double> sums(layout_->size() * unknowns);
  for (int row = 0; row < layout_->owned(); ++row) {
    for (int entry = a.pattern->starts[row], end = row_end(row); entry < end; ++entry) {
      double sum = 0;
      for (std::size_t i = entry * s; i < (entry + 1) * s; ++i) {
        sum += std::abs(a.stiffness[i]) + rate * std::abs(at(a.storage, i) + at(a.capacity, i));
      }
      int equation = row, variable = a.pattern->columns[entry];
      if (side == Side::transposed) std::swap(equation, variable);
      sums[equation * unknowns + layout_->unknown_of[variable]] += sum / double(s);
    }
  }
  if (side == Side::transposed) layout_->halo.accumulate(sums.data(), layout_->unknowns);
  sums.resize(layout_->owned() * unknowns);
  return sums;
}

std::vector<double> StageOperator::row_scales(const std::vector<double>& magnitudes,
                                              const std::vector<double>& sizes) const {
  std::vector<double> scales(layout_->owned());
  for (std::size_t row = 0; row < scales.size(); ++row) {
    const double sum =
        std::inner_product(sizes.begin(), sizes.end(), &magnitudes[row * sizes.size()], 0.0);
    scales[row] = std::isnormal(sum) ? 1 / sum : 1;
  }
  return scales;
}

std::vector<double> StageOperator::sizes(const double* x, int width) const {
  std::vector<double> sizes(layout_->unknowns);
  for (int row = 0; row < layout_->owned(); ++row) {
    double& size = sizes[layout_->unknown_of[row]];
    for (int i = 0; i < width; ++i) size = std::max(size, std::abs(*x++));
  }
  layout_->comm.max(sizes.data(), layout_->unknowns);
  const double largest = *std::max_element(sizes.begin(), sizes.end());
  for (double& size : sizes) {
    if (!std::isnormal(size)) size = std::isnormal(largest) ? largest : 1;
  }
  return sizes;
}

SparseMatrix StageOperator::whole() const {
  const ExactJacobian& a = *jacobian_;
  const int s = stages();
  SparseMatrix matrix;
  matrix.columns.reserve(std::size_t(a.pattern->starts[layout_->owned()]) * s * s);
  matrix.values.reserve(matrix.columns.capacity());
  for (int row = 0; row < layout_->owned(); ++row) {
    for (int i = 0; i < s; ++i) {
      for (int entry = a.pattern->starts[row], end = row_end(row); entry < end; ++entry) {
        const std::size_t first = std::size_t(entry) * s;
        for (int j = 0; j < s; ++j) {
          const int column = a.pattern->columns[entry] * s + j;
          const double mass = at(a.storage, first + j) + at(a.capacity, first + i);
          const double value = (i == j ? a.stiffness[first + i] : 0) + a.coupling[i * s + j] * mass;
          matrix.columns.push_back(column);
          matrix.values.push_back(!is_held(row, i)        ? value
                                  : column == row * s + i ? a.held_weights[row]
                                                          : 0);
        }
      }
      matrix.starts.push_back(matrix.columns.size());
    }
  }
  return matrix;
}

StageOperator::Means StageOperator::means() const {
  const ExactJacobian& a = *jacobian_;
  const std::size_t s = stages(), entries = a.pattern->starts[layout_->owned()];
  Means means;
  means.stiffness.columns.reserve(entries);
  means.stiffness.values.reserve(entries);
  means.mass.reserve(entries);
  for (int row = 0; row < layout_->owned(); ++row) {
    bool always_held = holds_rows();
    for (int i = 0; i < stages() && always_held; ++i) always_held = is_held(row, i);
    for (int entry = a.pattern->starts[row], end = row_end(row); entry < end; ++entry) {
      double stiffness = 0, mass = 0;
      for (std::size_t i = entry * s; i < (entry + 1) * s; ++i) {
        stiffness += a.stiffness[i];
        mass += at(a.storage, i) + at(a.capacity, i);
      }
      const int column = a.pattern->columns[entry];
      const double weight = always_held && column != row ? 0 : 1 / double(s);
      means.stiffness.columns.push_back(column);
      means.stiffness.values.push_back(weight * stiffness);
      means.mass.push_back(weight * mass);
    }
    means.stiffness.starts.push_back(means.mass.size());
  }
  return means;
}

}  // namespace paraflux
