// What the handles of the C API point to, and the turns that calls on solvers take.
#pragma once

#include <atomic>
#include <functional>
#include <optional>

#include "lib/analysis/study.h"
#include "lib/api/boundary.h"
#include "lib/api/simulation.h"
#include "lib/problem/problem.h"

namespace paraflux {

/// The right to enter Trilinos and MPI, which one thread has at a time, and the floating-point
/// modes of the kernels. No other Environment may lie between it and the host.
class Turn {
 public:
  Turn();
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;
  ~Turn();

  /// Gives both up while the host's code runs. So a callback may call back in, switch tasks, or
  /// wait for a garbage collector that waits for a thread that waits for its turn.
  void call_host(const std::function<void()>& callback);

 private:
  Environment environment_{Environment::Subnormals::flush};
};

}  // namespace paraflux

struct paraflux_problem {
  paraflux::Problem problem;
  int communicator = PARAFLUX_SERIAL;
};

struct paraflux_solver {
  /// Needs a turn.
  explicit paraflux_solver(const paraflux_problem& problem);

  /// Runs `work` in a turn, and then passes the log on. What `changes` the solver is refused while
  /// one of its callbacks runs.
  void call(bool changes, const std::function<void(paraflux::Simulation&)>& work);
  /// Deletes it now, or as soon as no call is in the way.
  void retire() noexcept;
  /// Within call(): passes the log on, and tells the host of a step.
  void report_progress(double t, double step);

  paraflux_log_callback log_callback = nullptr;
  void* log_context = nullptr;
  paraflux_progress_callback progress_callback = nullptr;
  void* progress_context = nullptr;
  paraflux::Log log;
  std::atomic<bool> cancelled = false;
  std::optional<paraflux::Study> study;  // the last one

 private:
  friend class paraflux::Turn;

  static void delete_retired() noexcept;
  void pass_log_on(paraflux::Turn& turn);
  void after_step();

  paraflux::Simulation simulation_;
  int calls_ = 0;                   // under way; more than one only from callbacks
  paraflux::Turn* turn_ = nullptr;  // of the outermost
  bool damaged_ = false;            // memory ran out in the middle of a change
  std::atomic<bool> retired_ = false;
  paraflux_solver* next_retired_ = nullptr;
};
