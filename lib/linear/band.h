// Block LU within an envelope: A = (L + D)(I + U). For *.isa.cpp files only.
#pragma once

#include <type_traits>

#include "lib/linear/block.h"

namespace paraflux::PARAFLUX_ISA {

/// A place holds its lower blocks, its upper ones by column, and then the inverse of its pivot.
/// `Stored` is float or double, and const once the blocks are factored.
template <typename Stored, int S, int L>
struct Band : EnvelopeView {
  using T = std::remove_const_t<Stored>;
  using Square = Block<T, S, L>;
  using Column = typename Square::Column;

  /// A pivot that has cancelled to this share of its diagonal keeps two of a float's digits.
  static constexpr T least_pivot = 1e-5;
  /// The error of an elimination is the rounding unit times the root of its growth.
  static constexpr T most_growth = sizeof(T) == sizeof(float) ? 1e11 : 1e24;

  /// Patches visit the rows out of order. The direct solver does not.
  static constexpr bool is_scattered = sizeof(T) == sizeof(float);

  Stored* blocks;

  /// Asks for the entries of a row some places on.
  [[gnu::always_inline]] void prefetch(const LevelView& a, int place) const {
    if (place < 0 || place >= starts[patches]) return;
    if (a.stencils != nullptr) return prefetch_shared(a, order[place]);
    const std::ptrdiff_t first = a.starts[order[place]], last = a.starts[order[place] + 1];
    for (std::ptrdiff_t i = first * L; i < last * L + 15; i += 16)
      __builtin_prefetch(a.stiffness + i);
    const int mass_lanes = a.diagonal_mass ? 0 : a.kind == MassKind::constant ? 1 : L;
    for (std::ptrdiff_t i = first * mass_lanes; i < last * mass_lanes + 15; i += 16)
      __builtin_prefetch(a.mass + i);
    for (std::ptrdiff_t i = first; i < last + 15; i += 16) __builtin_prefetch(a.columns + i);
  }
  [[gnu::always_inline]] static void prefetch_shared(const LevelView& a, std::ptrdiff_t row) {
    __builtin_prefetch(a.stencils + row + 4), __builtin_prefetch(a.sums + row + 16);
    __builtin_prefetch(a.capacities + (row + 4) * L),
        __builtin_prefetch(a.reactions + (row + 4) * L);
  }
  static constexpr int prefetch_distance = 14;

  Stored* block(std::ptrdiff_t index) const { return blocks + index * Square::values; }
  Stored* lower(int row, int column) const { return block(offsets[row] + column - firsts[row]); }
  Stored* upper(int row, int column) const { return lower(column, row + column - firsts[column]); }
  Stored* diagonal(int row) const { return block(offsets[row + 1] - 1); }

  /// c -= a b
  [[gnu::always_inline]] static void subtract_product(T* c, const T* a, const T* b) {
    const Square left = Square::load(a);
#pragma GCC unroll 4
    for (int j = 0; j < S; ++j) {
      Column sum = Column::load(c + j * L);
#pragma GCC unroll 4
      for (int k = 0; k < S; ++k) sum -= left.column[k] * b[j * L + k];
      sum.store(c + j * L);
    }
  }

  /// Calls visit(column, K, a function that gives M) for the entries of a row. A diagonal M is
  /// zero.
  template <typename Visit>
  [[gnu::always_inline]] static void for_each_entry(const LevelView& a, std::ptrdiff_t row,
                                                    const Visit& visit) {
    if (a.stencils != nullptr) {
      const Slice stencil = a.stencils[row];
      const float* const values = a.stencil_values + stencil.values;
      for (std::ptrdiff_t k = 0; k < stencil.entries; ++k) {
        visit(int(row) + a.stencil_columns[stencil.indices + k], Column::all(values[2 * k]),
              [&] { return Column::all(values[2 * k + 1]); });
      }
      return;
    }
    for (std::ptrdiff_t entry = a.starts[row]; entry < a.starts[row + 1]; ++entry) {
      visit(a.columns[entry], of_stiffness(a, a.stiffness, entry),
            [&] { return a.diagonal_mass ? Column::all(0) : mass(a, entry); });
    }
  }
  [[gnu::always_inline]] static Column of_stiffness(const LevelView& a, const float* values,
                                                    std::ptrdiff_t i) {
    return a.shared ? Column::all(values[i]) : Column::convert(values + i * L);
  }
  [[gnu::always_inline]] static Column mass(const LevelView& a, std::ptrdiff_t place) {
    return a.kind == MassKind::constant ? Column::all(a.mass[place])
                                        : Column::convert(a.mass + place * L);
  }

  void fill(const LevelView& a, const Square& w, int begin, int end) const {
    if (fills_in || a.stencils != nullptr) {  // which leave out their zeros
      __builtin_memset(block(offsets[begin]), 0, (offsets[end] - offsets[begin]) * sizeof(Square));
    }
    const MassKind kind = a.shared ? MassKind::storage : a.kind;
    for (int i = begin; i < end; ++i) {
      const std::ptrdiff_t row = order[i];
      if (is_scattered) prefetch(a, i + prefetch_distance);
      const Column g = a.shared ? Column::convert(a.capacities + row * L) : Column::all(1);
      const Column h = a.shared ? Column::convert(a.reactions + row * L) : Column::all(0);
      Column rest = of_stiffness(a, a.sums, row);  // the diagonal, free of cancellation
      Column own = a.diagonal_mass ? mass(a, row) : Column::all(0);
      for_each_entry(
          a, row,
          [&](int column, const Column& k, const auto& entry_mass) __attribute__((always_inline)) {
            if (column == row) return own += entry_mass();
            rest -= k;
            const int j = column < a.rows ? places[column] : -1;
            if (j < begin || j >= end) return;
            const Column m = entry_mass();
            w.entry(k + h * m, g * m, kind).store(j < i ? lower(i, j) : upper(i, j));
          });
      const Column k = rest + h * own, m = g * own;
      w.entry(k, m, kind).store(diagonal(i));
      if (is_scattered && a.last_diagonals != nullptr) {
        a.last_diagonals[row] = {float(k[a.stages - 1]), float(m[a.stages - 1])};
      }
    }
  }

  [[gnu::always_inline]] void eliminate(int i) const {
    for (int j = firsts[i]; j < i; ++j) {
      T *const left = lower(i, j), *const above = upper(j, i);
      for (int k = firsts[i] > firsts[j] ? firsts[i] : firsts[j]; k < j; ++k) {
        subtract_product(left, lower(i, k), upper(k, j));
        subtract_product(above, lower(j, k), upper(k, i));
      }
      const Square inverse = Square::load(diagonal(j));
#pragma GCC unroll 4
      for (int c = 0; c < S; ++c) (inverse * (above + c * L)).store(above + c * L);
      subtract_product(diagonal(i), left, above);
    }
  }

  /// Returns the number of pivots that cannot be trusted.
  int factor(const LevelView a) const {
    Square w;
    for (int j = 0; j < S; ++j) w.column[j] = Column::convert(a.coupling + j * L);
    const int last = (a.stages - 1) * (L + 1);
    const auto size = [](T value) { return value < 0 ? -value : value; };
    int doubtful = 0;
    for (int patch = 0; patch < patches; ++patch) {
      fill(a, w, starts[patch], starts[patch + 1]);
      for (int i = starts[patch]; i < starts[patch + 1]; ++i) {
        const T before = size(diagonal(i)[last]);
        eliminate(i);
        const T after = size(diagonal(i)[last]);
        doubtful += int{after < least_pivot * before} + int{after > most_growth * before};
        Square pivot = Square::load(diagonal(i));
        pivot.invert(a.held != nullptr ? a.held[order[i]] : 0);
        pivot.store(diagonal(i));
      }
    }
    return doubtful;
  }

  /// Solves on one patch. `load(place)` gives the right side, and `store(row, x)` takes the
  /// solution.
  template <typename Load, typename Store>
  [[gnu::always_inline]] void substitute(int patch, T* work, const Load& load,
                                         const Store& store) const {
    const int begin = starts[patch], end = starts[patch + 1];
    const auto at = [=](std::ptrdiff_t place) { return work + (place - begin) * L; };
    for (int i = begin; i < end; ++i) {
      Column sum = load(i);
      for (int k = firsts[i]; k < i; ++k) sum -= Square::load(lower(i, k)) * at(k);
      (Square::load(diagonal(i)) * sum).store(at(i));
    }
    for (int i = end - 1; i >= begin; --i) {
      for (int k = i - 1; k >= firsts[i]; --k) {
        (Column::load(at(k)) - Square::load(upper(k, i)) * at(i)).store(at(k));
      }
      store(order[i], Column::load(at(i)));
    }
  }
};

}  // namespace paraflux::PARAFLUX_ISA
