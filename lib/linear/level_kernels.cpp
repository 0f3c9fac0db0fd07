#include "lib/linear/level_kernels.h"

#include <algorithm>

#include "lib/support/workers.h"

namespace paraflux {

const LevelKernels& level_kernels() {
  static const dsl::Isa isa = dsl::default_isa();
  static const LevelKernels kernels = {
      PARAFLUX_FOR_ISA(isa, sweep_table), PARAFLUX_FOR_ISA(isa, slice_table),
      PARAFLUX_FOR_ISA(isa, band_table), PARAFLUX_FOR_ISA(isa, patch_table),
      PARAFLUX_FOR_ISA(isa, vector_table)};
  return kernels;
}

double dot(std::size_t size, const float* x, const float* y) {
  return sum_in_parts(size, least_shared_values, [=](std::size_t begin, std::size_t end) {
    return level_kernels().vector.dot(end - begin, x + begin, y + begin);
  });
}

void combine(std::size_t size, double a, const float* x, double b, const float* y, float* z) {
  constexpr std::size_t line = 64;  // so that the same values fall to the loop's scalar end
  in_ranges(size / line + 1, least_shared_values / line,
            [&](int /*worker*/, std::size_t begin, std::size_t end) {
              const std::size_t first = begin * line, count = std::min(size, end * line) - first;
              level_kernels().vector.combine(count, float(a), x + first, float(b), y + first,
                                             z + first);
            });
}

}  // namespace paraflux
