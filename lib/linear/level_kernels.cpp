#include "lib/linear/level_kernels.h"

namespace paraflux {

const LevelKernels& level_kernels() {
  static const dsl::Isa isa = dsl::default_isa();
  static const LevelKernels kernels = {
      PARAFLUX_FOR_ISA(isa, sweep_table), PARAFLUX_FOR_ISA(isa, band_table),
      PARAFLUX_FOR_ISA(isa, patch_table), PARAFLUX_FOR_ISA(isa, vector_table)};
  return kernels;
}

}  // namespace paraflux
