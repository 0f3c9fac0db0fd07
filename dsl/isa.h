// Chooses the instruction set of the kernels at run time.
//
// A file named *.isa.cpp is compiled once for each set, with PARAFLUX_ISA as the name of its
// namespace (baseline, avx2, avx512) and PARAFLUX_VECTOR_BYTES as the width of a register. It must
// emit no symbol outside that namespace, or the linker could hand its code to another set's caller.
#pragma once

#include <string_view>
#include <vector>

namespace paraflux::dsl {

/// `baseline` is SSE2 on x86-64, and the portable build elsewhere.
enum class Isa { baseline, avx2, avx512 };

/// The sets that this build has and this processor runs, widest last.
std::vector<Isa> supported_isas();

/// The widest supported set, or a narrower one named by the environment variable PARAFLUX_ISA.
Isa default_isa();

std::string_view isa_name(Isa isa);

}  // namespace paraflux::dsl

/// Declares `Type function()` in the namespace of each set.
#define PARAFLUX_DECLARE_FOR_EACH_ISA(declaration) \
  namespace baseline {                             \
  declaration;                                     \
  }                                                \
  namespace avx2 {                                 \
  declaration;                                     \
  }                                                \
  namespace avx512 {                               \
  declaration;                                     \
  }

/// The name `name` from the namespace of the set `isa`.
#if defined(__x86_64__)
#define PARAFLUX_FOR_ISA(isa, name)                     \
  ((isa) == ::paraflux::dsl::Isa::avx512 ? avx512::name \
   : (isa) == ::paraflux::dsl::Isa::avx2 ? avx2::name   \
                                         : baseline::name)
#else
#define PARAFLUX_FOR_ISA(isa, name) (static_cast<void>(isa), baseline::name)
#endif
