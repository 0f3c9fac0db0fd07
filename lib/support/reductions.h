// Sums and maxima over long arrays on one rank, free to be reordered for SIMD.
#pragma once

#include <cmath>
#include <cstddef>

namespace paraflux {

/// NaN is passed over.
inline double largest_magnitude(const double* values, std::size_t size) {
  double largest = 0;
#pragma omp simd reduction(max : largest) simdlen(8)
  for (std::size_t i = 0; i < size; ++i) {
    largest = std::abs(values[i]) > largest ? std::abs(values[i]) : largest;
  }
  return largest;
}

inline double sum_of_magnitudes(const double* values, std::size_t size) {
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
  for (std::size_t i = 0; i < size; ++i) sum += std::abs(values[i]);
  return sum;
}

inline double sum_of_squares(const double* values, std::size_t size) {
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
  for (std::size_t i = 0; i < size; ++i) sum += values[i] * values[i];
  return sum;
}

}  // namespace paraflux
