#include "lib/time/step.h"

#include "dsl/isa.h"
#include "lib/support/workers.h"

namespace paraflux {

PARAFLUX_DECLARE_FOR_EACH_ISA(void combine(const Combination& map, int nodes, const double* in,
                                           const double* base, double* out))

void Combination::apply(int nodes, const double* in, const double* base, double* out) const {
  static const auto kernel = PARAFLUX_FOR_ISA(dsl::default_isa(), combine);
  in_ranges(nodes, least_shared_values / outputs, [&](int, std::ptrdiff_t begin, int end) {
    kernel(*this, end - int(begin), in + begin * inputs, base != nullptr ? base + begin : nullptr,
           out + begin * outputs);
  });
}

Combination Combination::row(int output) const {
  Combination map{inputs, 1, {}, keep};
  for (int j = 0; j < inputs; ++j) map.weights[j][0] = weights[j][output];
  return map;
}

Combination differentiation(const Step& step) {
  const int s = step.stages();
  Combination map{s, s};
  for (int i = 0; i < s; ++i) {
    for (int j = 0; j < s; ++j) map.weights[j][i] = step.tableau->inverse[i * s + j] / step.tau;
  }
  return map;
}

Combination selection(int stages, int stage) {
  Combination map{stages, 1, {}, 1};
  map.weights[stage][0] = 1;
  return map;
}

Combination repetition(int stages) { return {0, stages, {}, 1}; }

}  // namespace paraflux
