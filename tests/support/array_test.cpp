#include "lib/support/array.h"

#include <cstdint>
#include <random>

#include "tests/support/catch.h"

using namespace paraflux;

TEST_CASE("arrays that come and go are aligned, and never overlap each other or their padding") {
  constexpr std::size_t padding = 128;
  std::mt19937 random(3);
  std::vector<std::pair<char*, std::size_t>> arrays(24);
  const auto release = [&](std::size_t slot) {
    const auto [start, bytes] = arrays[slot];
    if (start == nullptr) return;
    REQUIRE(start[0] == static_cast<char>(slot));
    REQUIRE(start[bytes + padding - 1] == static_cast<char>(slot));
    free_array(start, bytes);
  };
  for (int round = 0; round < 400; ++round) {
    const std::size_t slot = random() % arrays.size(), bytes = random() % (1U << (10 + round % 17));
    release(slot);
    arrays[slot] = {};
    char* start = static_cast<char*>(allocate_array(bytes));
    REQUIRE(reinterpret_cast<std::uintptr_t>(start) % 64 == 0);
    for (const auto& [other, length] : arrays) {
      REQUIRE((other == nullptr || other + length + padding <= start ||
               start + bytes + padding <= other));
    }
    start[0] = start[bytes + padding - 1] = static_cast<char>(slot);
    arrays[slot] = {start, bytes};
  }
  for (std::size_t slot = 0; slot < arrays.size(); ++slot) release(slot);
}
