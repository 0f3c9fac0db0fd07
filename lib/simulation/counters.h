// The public names of the counters, for statistics and checkpoints.
#pragma once

#include <array>
#include <cstdint>

#include "lib/support/statistics.h"

namespace paraflux {

struct Counter {
  const char* name;
  std::int64_t Statistics::*member;
};

inline constexpr std::array<Counter, 8> counters = {{
    {"steps", &Statistics::steps},
    {"rejected", &Statistics::rejected},
    {"newton_iterations", &Statistics::newton_iterations},
    {"newton_failures", &Statistics::newton_failures},
    {"linear_iterations", &Statistics::linear_iterations},
    {"residuals", &Statistics::residuals},
    {"jacobians", &Statistics::jacobians},
    {"hierarchies", &Statistics::hierarchies},
}};

}  // namespace paraflux
