// Counters of work, and the wall time of each phase.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <string_view>

namespace paraflux {

enum class Phase {
  mesh,
  setup,
  residual,
  jacobian,
  preconditioner,
  linear_solve,
  stepping,
  output
};

/// In the order of Phase. These are public names.
constexpr std::array<std::string_view, 8> phase_names = {
    "mesh",           "setup",        "residual", "jacobian",
    "preconditioner", "linear_solve", "stepping", "output"};

struct Statistics {
  std::int64_t steps = 0;
  std::int64_t rejected = 0;  // by the error test or by Newton
  std::int64_t newton_iterations = 0;
  std::int64_t newton_failures = 0;
  std::int64_t linear_iterations = 0;
  std::int64_t residuals = 0;  // each over all stages
  std::int64_t jacobians = 0;
  std::int64_t hierarchies = 0;  // MueLu set-ups
  std::array<double, phase_names.size()> seconds{};
  double* running = nullptr;  // the entry of `seconds` that the innermost PhaseTimer feeds
};

/// Books its lifetime to one phase, less the lifetimes of the timers nested in it.
class PhaseTimer {
 public:
  PhaseTimer(Statistics& statistics, Phase phase)
      : statistics_(statistics), outer_(statistics.running) {
    statistics.running = &statistics.seconds[static_cast<int>(phase)];
  }
  PhaseTimer(const PhaseTimer&) = delete;
  PhaseTimer& operator=(const PhaseTimer&) = delete;
  ~PhaseTimer() {
    const double elapsed = std::chrono::duration<double>(Clock::now() - start_).count();
    *statistics_.running += elapsed;
    if (outer_ != nullptr) *outer_ -= elapsed;
    statistics_.running = outer_;
  }

 private:
  using Clock = std::chrono::steady_clock;
  Statistics& statistics_;
  double* outer_;
  Clock::time_point start_ = Clock::now();
};

}  // namespace paraflux
