// Asks the processor for memory that will soon be used.
#pragma once

#include <cstddef>
#include <cstdint>

namespace paraflux {

/// It reads nothing, so any address will do.
[[gnu::always_inline]] inline void prefetch(const void* start, std::size_t bytes) {
  constexpr std::uintptr_t line = 64;
  const auto first = reinterpret_cast<std::uintptr_t>(start);
  for (std::uintptr_t address = first / line * line; address < first + bytes; address += line) {
    __builtin_prefetch(
        reinterpret_cast<const void*>(address));  // NOLINT(performance-no-int-to-ptr)
  }
}

}  // namespace paraflux
