#include "lib/support/simd.h"
#include "lib/time/step.h"

namespace paraflux::PARAFLUX_ISA {
namespace {

/// Each node's outputs are stored as `Lanes` values, and the next node overwrites the excess.
template <int Lanes, typename Count>
void combine_by(const Combination& map, Count inputs, int nodes, const double* in,
                const double* base, double* out) {
  using Outputs = Pack<double, Lanes>;
  const int outputs = map.outputs;
  const double keep = map.keep;
  Outputs weights[max_stages];
  for (int j = 0; j < inputs; ++j) {
    double column[Lanes] = {};
    for (int i = 0; i < outputs; ++i) column[i] = map.weights[j][i];
    weights[j] = Outputs::load(column);
  }
  const int spilling = (Lanes - 1) / outputs;  // nodes whose excess would pass the end
  for (int node = 0; node < nodes; ++node, in += inputs, out += outputs) {
    const Outputs origin = Outputs::all(base != nullptr ? base[node] : 0.0);
    Outputs sum = Outputs::all(0);
    for (int j = 0; j < inputs; ++j) sum += weights[j] * (Outputs::all(in[j]) - origin);
    sum += origin * keep;
    if (node < nodes - spilling) {
      sum.store(out);
    } else {
      double last[Lanes];
      sum.store(last);
      for (int i = 0; i < outputs; ++i) out[i] = last[i];
    }
  }
}

}  // namespace

void combine(const Combination& map, int nodes, const double* in, const double* base, double* out) {
  const auto with_lanes = [&](auto inputs) {
    if (map.outputs == 1) return combine_by<1>(map, inputs, nodes, in, base, out);
    if (map.outputs == 2) return combine_by<2>(map, inputs, nodes, in, base, out);
    if (map.outputs <= 4) return combine_by<4>(map, inputs, nodes, in, base, out);
    if (map.outputs <= 8) return combine_by<8>(map, inputs, nodes, in, base, out);
    combine_by<16>(map, inputs, nodes, in, base, out);
  };
  if (map.inputs == 2) return with_lanes(std::integral_constant<int, 2>());
  map.inputs == 4 ? with_lanes(std::integral_constant<int, 4>()) : with_lanes(map.inputs);
}

}  // namespace paraflux::PARAFLUX_ISA
