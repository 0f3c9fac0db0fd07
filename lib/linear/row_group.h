// The lanes of several rows in one SIMD register. For *.isa.cpp files only.
#pragma once

#include <cstddef>
#include <utility>

#include "dsl/pack.h"
#include "lib/linear/level_kernels.h"

namespace paraflux::PARAFLUX_ISA {

/// As many rows of a slice as fill a register, each with L lanes.
template <int L>
struct RowGroup {
  static constexpr int fitting = register_width<float> / L;
  static constexpr int rows = fitting < 1 ? 1 : fitting > slice_height ? slice_height : fitting;
  static constexpr int width = rows * L;
  using Wide = Pack<float, width>;

  [[gnu::always_inline]] static Wide gather(const float* vector, const int* indices) {
    if constexpr (rows == 1) {
      return Wide::load(vector + std::ptrdiff_t{indices[0]} * L);
    } else {
      return Wide::make([&](int) { return join<rows>(vector, indices); });
    }
  }

  [[gnu::always_inline]] static void scatter(float* vector, const int* indices, const Wide& value) {
    float values[width];
    value.store(values);
#pragma GCC unroll 8
    for (int i = 0; i < rows; ++i) {
      __builtin_memcpy(vector + std::ptrdiff_t{indices[i]} * L, values + i * L, L * sizeof(float));
    }
  }

  /// Stores consecutive rows, but no more than `most`.
  [[gnu::always_inline]] static void store_some(const Wide& value, std::ptrdiff_t most, float* to) {
    if (most >= rows) return value.store(to);
    float values[width];
    value.store(values);
    __builtin_memcpy(to, values, most * L * sizeof(float));
  }

  /// One value for each row, in all its lanes. It reads a whole register.
  [[gnu::always_inline]] static Wide spread(const float* values) {
    if constexpr (rows == 1) {
      return Wide::all(values[0]);
    } else {
      return shuffle(Wide::load(values), [](int lane) { return lane / L; });
    }
  }

  /// The same lanes for each row.
  [[gnu::always_inline]] static Wide tile(const float* lanes) {
    const int first[rows] = {};
    return gather(lanes, first);
  }

  /// Lane J of each row, in all its lanes.
  template <int J>
  [[gnu::always_inline]] static Wide lane(const Wide& value) {
    if constexpr (rows == 1) {
      return Wide::all(value[J]);
    } else {
      return shuffle(value, [](int lane) { return lane / L * L + J; });
    }
  }

  /// Calls function(j) for each lane j, as a constant.
  template <typename Function>
  [[gnu::always_inline]] static void for_each_lane(const Function& function) {
    call_for(function, std::make_integer_sequence<int, L>());
  }

  /// In each row, the product of a matrix, whose columns are column(j), with x.
  template <typename Column>
  [[gnu::always_inline]] static Wide multiply(const Column& column, const Wide& x) {
    Wide sum = Wide::all(0);
    for_each_lane([&](auto j) { sum += column(j()) * lane<j()>(x); });
    return sum;
  }

 private:
  template <typename Function, int... J>
  [[gnu::always_inline]] static void call_for(const Function& function,
                                              std::integer_sequence<int, J...> /*lanes*/) {
    (function(std::integral_constant<int, J>()), ...);
  }

  template <typename Source, int... I>
  [[gnu::always_inline]] static auto pick(const Wide& value, Source source,
                                          std::integer_sequence<int, I...> /*lanes*/) {
    return __builtin_shufflevector(value.part[0], value.part[0], source(I)...);
  }
  template <typename Source>
  [[gnu::always_inline]] static Wide shuffle(const Wide& value, Source source) {
    return Wide::make(
        [&](int) { return pick(value, source, std::make_integer_sequence<int, width>()); });
  }

  template <typename Half, int... I>
  [[gnu::always_inline]] static auto concatenate(Half low, Half high,
                                                 std::integer_sequence<int, I...> /*lanes*/) {
    return __builtin_shufflevector(low, high, I...);
  }

  /// A register with the lanes of Count rows.
  template <int Count>
  [[gnu::always_inline]] static auto join(const float* vector, const int* indices) {
    using Register = typename Pack<float, Count * L>::Register;
    const auto at = [&](int i) { return vector + std::ptrdiff_t{indices[i]} * L; };
    if constexpr (Count == 1) {
      return Pack<float, L>::load(at(0)).part[0];
    } else if constexpr (Count == 4 && L == 1) {
      return Register{*at(0), *at(1), *at(2), *at(3)};
    } else if constexpr (Count == 2 && L == 2) {  // two lanes move as one double
      double low = 0, high = 0;
      __builtin_memcpy(&low, at(0), sizeof low), __builtin_memcpy(&high, at(1), sizeof high);
      return reinterpret_cast<Register>(typename Pack<double, 2>::Register{low, high});
    } else {
      return concatenate(join<Count / 2>(vector, indices),
                         join<Count / 2>(vector, indices + Count / 2),
                         std::make_integer_sequence<int, Count * L>());
    }
  }
};

}  // namespace paraflux::PARAFLUX_ISA
