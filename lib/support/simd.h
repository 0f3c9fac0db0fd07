// Short vectors and a small matrix product, for *.isa.cpp files only (see dsl/isa.h).
#pragma once

#include <cstddef>

#include "dsl/pack.h"

namespace paraflux::PARAFLUX_ISA {

/// A row-major matrix in somebody's array.
template <typename T>
struct Strided {
  T* data;
  std::ptrdiff_t stride;
  [[gnu::always_inline]] T* row(std::ptrdiff_t i) const { return data + i * stride; }
};

template <int Rows, typename T>
[[gnu::always_inline]] inline void multiply_rows(int depth, int width, Strided<const T> a,
                                                 Strided<const T> x, Strided<T> y) {
  using Tile = Pack<T, 2 * register_width<T>>;
  for (int column = 0; column < width; column += 2 * register_width<T>) {
    Tile sum[Rows];
    const Tile first = Tile::load(x.data + column);
#pragma GCC unroll 6
    for (int i = 0; i < Rows; ++i) sum[i] = first * a.row(i)[0];
    for (int k = 1; k < depth; ++k) {
      const Tile next = Tile::load(x.row(k) + column);
#pragma GCC unroll 6
      for (int i = 0; i < Rows; ++i) sum[i] += next * a.row(i)[k];
    }
#pragma GCC unroll 6
    for (int i = 0; i < Rows; ++i) sum[i].store(y.row(i) + column);
  }
}

/// y = a x, where a is rows x depth and x is depth x width. `width` is a multiple of 32.
template <typename T>
void multiply(int rows, int depth, int width, Strided<const T> a, Strided<const T> x,
              Strided<T> y) {
  while (rows > 0) {
    const int count = rows == 7 || rows == 8 ? 4 : rows < 6 ? rows : 6;
    switch (count) {
      case 6:
        multiply_rows<6>(depth, width, a, x, y);
        break;
      case 5:
        multiply_rows<5>(depth, width, a, x, y);
        break;
      case 4:
        multiply_rows<4>(depth, width, a, x, y);
        break;
      case 3:
        multiply_rows<3>(depth, width, a, x, y);
        break;
      case 2:
        multiply_rows<2>(depth, width, a, x, y);
        break;
      default:
        multiply_rows<1>(depth, width, a, x, y);
    }
    a.data = a.row(count);
    y.data = y.row(count);
    rows -= count;
  }
}

}  // namespace paraflux::PARAFLUX_ISA
