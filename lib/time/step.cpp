#include "lib/time/step.h"

#include <cstddef>

#include "lib/support/dispatch.h"

namespace paraflux {
namespace {

template <int Outputs>
void combine(const Combination map, int nodes, const double* __restrict in,
             const double* __restrict base, double* __restrict out) {
  for (int node = 0; node < nodes; ++node, in += map.inputs, out += Outputs) {
    const double origin = base != nullptr ? base[node] : 0.0;
    std::array<double, Outputs> sum{};
    for (int j = 0; j < map.inputs; ++j) {
      const double change = in[j] - origin;
#pragma GCC unroll 12
      for (int i = 0; i < Outputs; ++i) sum[i] += map.weights[j][i] * change;
    }
#pragma GCC unroll 12
    for (int i = 0; i < Outputs; ++i) out[i] = sum[i] + map.keep * origin;
  }
}

}  // namespace

void Combination::apply(int nodes, const double* in, const double* base, double* out) const {
  with_constant<max_stages>(outputs,
                            [&](auto count) { combine<count()>(*this, nodes, in, base, out); });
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
