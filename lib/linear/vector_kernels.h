// Arithmetic on long vectors of floats, in the widest instruction set.
#pragma once

#include <cstddef>

namespace paraflux {

/// This rank's share, summed in double precision.
double dot(std::size_t size, const float* x, const float* y);

/// z = a x + b y. z may be x or y.
void combine(std::size_t size, double a, const float* x, double b, const float* y, float* z);

}  // namespace paraflux
