// Turns a small run-time count into a compile-time one, so that loops over it unroll.
#pragma once

#include <type_traits>

namespace paraflux {

/// Calls `function` with std::integral_constant<int, count>, for count from 1 to Most.
template <int Most, int Count = 1, typename Function>
[[gnu::always_inline]] inline void with_constant(int count, const Function& function) {
  if constexpr (Count < Most) {
    if (count != Count) return with_constant<Most, Count + 1>(count, function);
  }
  function(std::integral_constant<int, Count>());
}

}  // namespace paraflux
