#include "dsl/isa.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "dsl/error.h"

namespace paraflux::dsl {

std::vector<Isa> supported_isas() {
  std::vector<Isa> isas{Isa::baseline};
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return isas;
  isas.push_back(Isa::avx2);
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    isas.push_back(Isa::avx512);
  }
#endif
  return isas;
}

Isa default_isa() {
  static const Isa widest = supported_isas().back();
  const char* const variable = std::getenv("PARAFLUX_ISA");
  const std::string_view name = variable == nullptr ? "" : variable;
  if (name.empty()) return widest;
  if (name == "sse2") return Isa::baseline;
  for (const Isa isa : {Isa::baseline, Isa::avx2, Isa::avx512}) {
    if (name == isa_name(isa)) return std::min(isa, widest);
  }
  throw Error(fmt::format("PARAFLUX_ISA: expected baseline, avx2 or avx512, not '{:.40}'", name));
}

std::string_view isa_name(Isa isa) {
  return isa == Isa::avx512 ? "avx512" : isa == Isa::avx2 ? "avx2" : "baseline";
}

}  // namespace paraflux::dsl
