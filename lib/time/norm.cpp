#include "lib/time/norm.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

constexpr double default_atol = 0.1;      // times rtol and the size of the solution
constexpr double smallest_atol = 1e-280;  // keeps the weights of a zero solution finite

}  // namespace

ErrorNorm::ErrorNorm(int nodes, int unknowns, double rtol, std::optional<double> atol,
                     const Comm& comm)
    : nodes_(nodes),
      unknowns_(unknowns),
      rtol_(rtol),
      user_atol_(atol),
      comm_(comm),
      count_(std::max(1.0, comm.sum(static_cast<double>(unknowns)))),
      weights_(nodes) {}

double ErrorNorm::weight(double u) const { return 1 / (atol_ + rtol_ * std::abs(u)); }

template <typename Magnitude>
void ErrorNorm::weigh_by(double least, const Magnitude& magnitude) {
  double* weights = weights_.data();
  double size = least, total = 0;
#pragma omp simd reduction(max : size)
  for (int i = 0; i < nodes_; ++i) {
    weights[i] = magnitude(i);
    size = weights[i] > size ? weights[i] : size;
  }
  size_ = comm_.max(size);
  double small = default_atol * std::max(size_, floor);
  if (typical > 0) small = std::min(small, std::max(typical, default_atol * floor));
  atol_ = std::max(user_atol_.value_or(rtol_ * small), smallest_atol);
  const double atol = atol_, rtol = rtol_;
#pragma omp simd reduction(+ : total)
  for (int i = 0; i < unknowns_; ++i) {
    weights[i] = 1 / (atol + rtol * weights[i]);
    total += weights[i];
  }
  mean_weight_ = comm_.sum(total) / count_;
}

void ErrorNorm::weigh(const double* start, const double* end, int stride) {
  weigh_by(0, [=](std::ptrdiff_t i) {
    const double before = std::abs(start[i]), after = std::abs(end[i * stride]);
    return after > before ? after : before;
  });
}

void ErrorNorm::weigh(const double* u, double size) {
  weigh_by(size, [=](int i) { return std::abs(u[i]); });
}

double ErrorNorm::operator()(const double* error) const {
  const double* weights = weights_.data();
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int i = 0; i < unknowns_; ++i) sum += (error[i] * weights[i]) * (error[i] * weights[i]);
  return finish(sum);
}

double ErrorNorm::finish(double sum_of_squares, int count) const {
  return std::sqrt(comm_.sum(sum_of_squares) / (count_ * count));
}

double ErrorNorm::euclidean_unit(int count) const {
  return std::sqrt(count_ * count) / mean_weight_;
}

}  // namespace paraflux
