// The small dense block that couples the stages at one node. For *.isa.cpp files only.
#pragma once

#include "lib/linear/level_kernels.h"
#include "lib/support/simd.h"

namespace paraflux::PARAFLUX_ISA {

/// `Size` columns of `Lanes` values each.
template <typename T, int Size, int Lanes = Size>
struct Block {
  using Column = Pack<T, Lanes>;
  static constexpr int values = Size * Lanes;
  static constexpr T tiny = 1e-30;

  Column column[Size];

  [[gnu::always_inline]] static Column unit(int j) {
    static constexpr T window[2 * 16] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1};
    return Column::load(window + 16 - j);
  }

  [[gnu::always_inline]] static Block load(const T* from) {
    Block block;
#pragma GCC unroll 4
    for (int j = 0; j < Size; ++j) block.column[j] = Column::load(from + j * Lanes);
    return block;
  }
  [[gnu::always_inline]] void store(T* to) const {
#pragma GCC unroll 4
    for (int j = 0; j < Size; ++j) column[j].store(to + j * Lanes);
  }

  /// `x` is a Column, or points to values. Two sums shorten the chain of latencies.
  template <typename Vector>
  [[gnu::always_inline]] Column operator*(const Vector& x) const {
    Column even = column[0] * x[0];
    if constexpr (Size == 1) {
      return even;
    } else {
      Column odd = column[1] * x[1];
#pragma GCC unroll 8
      for (int j = 2; j < Size; ++j) (j % 2 == 0 ? even : odd) += column[j] * x[j];
      return even + odd;
    }
  }

  /// This matrix taken as W: the block diag(k) + W m, W diag(m) or diag(m) W.
  [[gnu::always_inline]] Block entry(const Column& k, const Column& m, MassKind kind) const {
    Block block;
#pragma GCC unroll 4
    for (int j = 0; j < Size; ++j) {
      block.column[j] =
          column[j] * (kind == MassKind::storage ? Column::all(m[j]) : m) + k * unit(j);
    }
    return block;
  }

  /// Gauss-Jordan by columns. W's leading minors are positive, so it needs no pivoting. A zero
  /// pivot, as in an unused lane or at a node that no term reaches, counts as tiny: the unknown
  /// stays at zero unless its equation is unmet. Stages whose bit is set in `held` are left out.
  [[gnu::always_inline]] void invert(unsigned held) {
    if constexpr (sizeof(T) == sizeof(double) && Size % 2 == 0) {
      if (held == 0) return invert_by_pairs();
    }
#pragma GCC unroll 4
    for (int k = 0; k < Size; ++k) {
      const Column others = Column::all(1) - unit(k);
      const T pivot = column[k][k];
      const T reciprocal = (held >> k & 1) != 0 ? 0 : 1 / (pivot + tiny);
      const Column factors = (unit(k) - column[k] * others) * reciprocal;
#pragma GCC unroll 4
      for (int j = 0; j < Size; ++j) {
        if (j != k) column[j] = column[j] * others + factors * column[j][k];
      }
      column[k] = factors;
    }
  }

  /// The same with pivots of two by two, which halves the chain of divisions that a band solver
  /// waits for. Their determinants need the range of a double.
  [[gnu::always_inline]] void invert_by_pairs() {
#pragma GCC unroll 2
    for (int k = 0; k < Size; k += 2) {
      const Column others = Column::all(1) - unit(k) - unit(k + 1);
      const T a = column[k][k] + tiny, b = column[k + 1][k], c = column[k][k + 1],
              d = column[k + 1][k + 1] + tiny;
      const T reciprocal = 1 / (a * d - b * c + tiny * tiny * tiny);
      const Column left = unit(k) - column[k] * others,
                   right = unit(k + 1) - column[k + 1] * others;
      const Column first = (left * d - right * c) * reciprocal,
                   second = (right * a - left * b) * reciprocal;
#pragma GCC unroll 4
      for (int j = 0; j < Size; ++j) {
        if (j != k && j != k + 1)
          column[j] = column[j] * others + first * column[j][k] + second * column[j][k + 1];
      }
      column[k] = first;
      column[k + 1] = second;
    }
  }
};

}  // namespace paraflux::PARAFLUX_ISA
