#include "lib/linear/vector_kernels.h"

#include "lib/linear/level_kernels.h"

namespace paraflux {

double dot(std::size_t size, const float* x, const float* y) {
  return default_level_kernels().dot(size, x, y);
}

void combine(std::size_t size, double a, const float* x, double b, const float* y, float* z) {
  default_level_kernels().combine(size, static_cast<float>(a), x, static_cast<float>(b), y, z);
}

}  // namespace paraflux
