// Products with the rows of a level. For *.isa.cpp files only.
#pragma once

#include "lib/linear/block.h"
#include "lib/support/dispatch.h"

namespace paraflux::PARAFLUX_ISA {

/// A MassKind with entries off the diagonal, or any kind without.
enum class MassForm { constant, storage, capacity, diagonal };

/// The rows of a level, with its lanes, its form of mass and whether it is shared as constants.
template <int L, MassForm Form, bool Shared = false>
struct Rows : LevelView {
  static constexpr int width = L;
  using Lanes = Pack<float, L>;
  using Square = Block<float, L>;
  const Square w = Square::load(coupling);

  /// The two halves of a row's product: K x, and M x before it meets W.
  struct Sum {
    Lanes k = Lanes::all(0), m = Lanes::all(0);
  };

  [[gnu::always_inline]] static Lanes get(const float* vector, std::ptrdiff_t i) {
    return Lanes::load(vector + i * L);
  }
  [[gnu::always_inline]] static void put(float* vector, std::ptrdiff_t i, const Lanes& value) {
    value.store(vector + i * L);
  }
  [[gnu::always_inline]] static Lanes of_stiffness(const float* values, std::ptrdiff_t i) {
    return Shared ? Lanes::all(values[i]) : get(values, i);
  }

  [[gnu::always_inline]] Lanes mass_at(std::ptrdiff_t place) const {
    const bool is_constant = Shared || Form == MassForm::constant ||
                             (Form == MassForm::diagonal && kind == MassKind::constant);
    return is_constant ? Lanes::all(mass[place]) : get(mass, place);
  }
  [[gnu::always_inline]] void add(Sum& sum, std::ptrdiff_t entry, const float* x,
                                  const Lanes& centre) const {
    const Lanes value = get(x, columns[entry]);
    sum.k += of_stiffness(stiffness, entry) * (value - centre);
    if constexpr (Form != MassForm::diagonal) {
      sum.m += mass_at(entry) * (Form == MassForm::capacity ? w * value : value);
    }
  }
  [[gnu::always_inline]] Lanes total(std::ptrdiff_t row, const Sum& sum) const {
    if constexpr (Shared) {
      return sum.k + get(reactions, row) * sum.m + w * (get(capacities, row) * sum.m);
    }
    if constexpr (Form == MassForm::diagonal) return sum.k;
    return sum.k + (Form == MassForm::capacity ? sum.m : w * sum.m);
  }
  /// What a row of A x - b holds besides the terms of add().
  [[gnu::always_inline]] Sum start(std::ptrdiff_t row, const float* b, const Lanes& centre) const {
    Sum sum;
    sum.k = of_stiffness(sums, row) * centre;
    if (b != nullptr) sum.k -= get(b, row);
    if constexpr (Form == MassForm::diagonal && Shared) {
      sum.m = mass_at(row) * centre;
    } else if constexpr (Form == MassForm::diagonal) {
      const Lanes m = mass_at(row);
      sum.k += kind == MassKind::storage ? w * (m * centre) : m * (w * centre);
    }
    return sum;
  }
  /// For entries off the diagonal.
  [[gnu::always_inline]] Lanes product(std::ptrdiff_t row, std::ptrdiff_t first,
                                       std::ptrdiff_t last, const float* x) const {
    Sum sum;
    for (std::ptrdiff_t entry = first; entry < last; ++entry) add(sum, entry, x, Lanes::all(0));
    return total(row, sum);
  }
  /// A row of A x - b.
  [[gnu::always_inline]] Lanes excess(std::ptrdiff_t row, const float* b, const float* x) const {
    const Lanes centre = get(x, row);
    Sum sum = start(row, b, centre);
    if constexpr (Shared) {
      const Slice stencil = stencils[row];
      const int* const offsets = stencil_columns + stencil.indices;
      const float* values = stencil_values + stencil.values;
      Sum odd;
      const auto add_next = [&](Sum& to, int k) {
        const Lanes value = get(x + row * L, offsets[k]);
        to.k += (value - centre) * values[2 * k];
        if constexpr (Form != MassForm::diagonal) to.m += value * values[2 * k + 1];
      };
      for (int k = 0; k < stencil.entries; k += 2) add_next(sum, k), add_next(odd, k + 1);
      return total(row, {sum.k + odd.k, sum.m + odd.m});
    }
    const std::ptrdiff_t last = starts[row + 1];
    for (std::ptrdiff_t entry = starts[row]; entry < last; ++entry) add(sum, entry, x, centre);
    return total(row, sum);
  }

  /// The block that couples the stages of a row.
  [[gnu::always_inline]] Square own_block(std::ptrdiff_t row) const {
    const Lanes k = of_stiffness(stiffness, diagonals[row]);
    const Lanes m = mass_at(Form == MassForm::diagonal ? row : diagonals[row]);
    if constexpr (!Shared) return w.entry(k, m, kind);
    return w.entry(k + get(reactions, row) * m, get(capacities, row) * m, MassKind::storage);
  }

  /// Asks for the entries of a row some way ahead. Each array is a stream of its own, and there are
  /// more of them than the processor follows.
  template <int Sign>
  [[gnu::always_inline]] void prefetch(std::ptrdiff_t row) const {
    if constexpr (Shared) return;
    const std::ptrdiff_t ahead = starts[row] + Sign * 384, count = starts[row + 1] - starts[row];
    for (std::ptrdiff_t i = 0; i < count * L; i += 16) {
      __builtin_prefetch(stiffness + ahead * L + i);
    }
    if constexpr (Form != MassForm::diagonal) {
      __builtin_prefetch(mass + (Form == MassForm::constant ? ahead : ahead * L));
    }
    __builtin_prefetch(columns + ahead);
  }
};

template <int Least = 2, int Most = 16, typename Function>
void with_lanes(int lanes, const Function& function) {
  if constexpr (Least < Most) {
    if (lanes > Least) return with_lanes<2 * Least, Most>(lanes, function);
  }
  function(std::integral_constant<int, Least>());
}

template <typename Function>
void with_rows(const LevelView& level, const Function& function) {
  with_lanes(level.lanes, [&](auto lanes) {
    if (level.diagonal_mass) return function(Rows<lanes(), MassForm::diagonal>{level});
    switch (level.kind) {
      case MassKind::constant:
        return function(Rows<lanes(), MassForm::constant>{level});
      case MassKind::storage:
        return function(Rows<lanes(), MassForm::storage>{level});
      case MassKind::capacity:
        return function(Rows<lanes(), MassForm::capacity>{level});
    }
  });
}

/// As with_rows(), for a level that may be shared.
template <typename Function>
void with_any_rows(const LevelView& level, const Function& function) {
  if (!level.shared) return with_rows(level, function);
  with_lanes<2, most_shared_lanes>(level.lanes, [&](auto lanes) {
    level.diagonal_mass ? function(Rows<lanes(), MassForm::diagonal, true>{level})
                        : function(Rows<lanes(), MassForm::constant, true>{level});
  });
}

}  // namespace paraflux::PARAFLUX_ISA
