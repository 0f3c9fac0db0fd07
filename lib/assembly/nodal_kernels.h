// Kernels for what lives on the nodes, and needs no cells. For *.isa.cpp files only.
#pragma once

#include "lib/assembly/batch.h"

namespace paraflux::PARAFLUX_ISA {

/// The tape reads the stage vectors where they lie.
inline void add_nodal_vector(const Integrand& f, int begin, int end, const StageState& state,
                             double* sum) {
  constexpr int batch = 256, most_slots = 3;
  struct Column {
    alignas(64) double values[batch + row_padding];
  } result, t, x[max_dimension];
  const std::ptrdiff_t s = state.stages, most = batch / s;
  const double* values[most_slots] = {};
  dsl::Points points;
  points.values = values;
  points.t = t.values;
  for (int i = 0; f.reads_t && i < batch + row_padding; ++i) t.values[i] = state.times[i % s];
  for (int axis = 0; axis < f.coordinates; ++axis) points.x[axis] = x[axis].values;
  double* const outputs[1] = {result.values};
  for (std::ptrdiff_t first = begin; first < end; first += most) {
    const std::ptrdiff_t count = end - first < most ? end - first : most;
    const std::ptrdiff_t offset = (f.first_row + first) * s;
    for (int k = 0; k < f.trial_count; ++k) {
      const TrialFunction& trial = f.trials[k];
      if (trial.reads_value)
        values[trial.slot] = (trial.is_rate ? state.rates : state.values) + offset;
    }
    with_constant<max_stages>(state.stages, [&](auto stages) {
      for (int axis = 0; axis < f.coordinates; ++axis) {
        const double* from = f.data + first * f.coordinates + axis;
        for (std::ptrdiff_t j = 0; j < count; ++j) {
          Pack<double, lanes_for(stages())>::all(from[j * f.coordinates])
              .store(x[axis].values + j * s);
        }
      }
      f.tape->evaluate(int(count * s), points, outputs);
      const double* __restrict weights = f.geometry + 2 * first + 1;
      double* __restrict to = sum + offset;
      const double sign = f.test.twice[0];
      for (std::ptrdiff_t j = 0; j < count; ++j) {
        for (int i = 0; i < stages(); ++i) {
          to[j * stages() + i] += sign * weights[2 * j] * result.values[j * stages() + i];
        }
      }
    });
  }
}

inline bool find_bends(int count, const LawMoves& law, double* bends) {
  Real largest = 0;
  const auto size = [](const Real& value) { return value.max(-value); };
  for (int i = 0; i < count; i += real_width) {
    const Real before = Real::load(law.before + i);
    const Real predicted =
        law.slopes != nullptr ? Real::load(law.slopes + i) * Real::load(law.moves + i) : Real(0);
    Real bend =
        Real(0).max(size(Real::load(law.after + i) - before - predicted) -
                    size(predicted) * law.part_of_change - size(before) * law.part_of_value);
    if (i + real_width > count) bend = bend.where(Real::ones(0, count - i));
    largest = largest.max(bend);
    (Real::load(bends + i) + bend).store(bends + i);
  }
  return largest.largest() > 0;
}

inline void fill_factors(const NodalLawValues& laws, const FactorTarget& target,
                         FactorRanges& ranges) {
  with_constant<3>(__builtin_ctz(target.lanes), [&, to = target](auto power) {
    constexpr int L = 1 << power();
    using Lanes = Pack<double, L>;
    const Lanes used = Lanes::ones(0, to.stages), unused = Lanes::all(1) - used;
    Lanes least = ranges.least_conductivity, most = ranges.conductivity;
    Lanes least_capacity = ranges.least_capacity, capacity = ranges.capacity,
          reaction = ranges.reaction;
    for (std::ptrdiff_t k = 0; k < laws.count; ++k) {
      const std::ptrdiff_t from = k * to.stages, place = std::ptrdiff_t{laws.rows[k]} * L;
      const Lanes a =
          Lanes::load(laws.conductivities + from).where(used) + unused * laws.conductivities[from];
      const Lanes c = Lanes::load(laws.capacities + from).where(used) * laws.shares[k];
      const Lanes r = Lanes::load(laws.source_slopes + from).where(used) * -laws.shares[k];
      least = least.min(a), most = most.max(a);
      least_capacity = least_capacity.min(c + unused * c[0]);
      capacity = capacity.max(c).max(-c), reaction = reaction.max(r).max(-r);
      Lanes g = c * to.capacity_scale, h = r * to.reaction_scale;
      if (to.conductivities != nullptr) {
        const Lanes stored = (a * to.conductivity_scale).max(to.least_conductivity);
        const Lanes inverse = Lanes::all(1) / stored;
        stored.store_as(to.conductivities + place);
        g = g * inverse, h = h * inverse;
      }
      if (to.adds) {
        g += Lanes::convert(to.capacities + place), h += Lanes::convert(to.reactions + place);
      }
      g.store_as(to.capacities + place);
      (h + unused).store_as(to.reactions + place);  // so that no lane is singular
    }
    ranges = {-(-least).largest(), -(-least_capacity).largest(), most.largest(),
              capacity.largest(),  reaction.largest(),           ranges.coupling};
  });
}

}  // namespace paraflux::PARAFLUX_ISA
