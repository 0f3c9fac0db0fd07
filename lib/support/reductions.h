// Sums and maxima over long arrays on one rank, free to be reordered for SIMD.
#pragma once

#include <cstddef>

namespace paraflux {

/// NaN is passed over.
double largest_magnitude(const double* values, std::size_t size);
double sum_of_magnitudes(const double* values, std::size_t size);
double sum_of_squares(const double* values, std::size_t size);

}  // namespace paraflux
