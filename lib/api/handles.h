// What the handles of the C API point to, and the turns that calls on one solver take.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>

#include "lib/analysis/study.h"
#include "lib/api/boundary.h"
#include "lib/problem/problem.h"
#include "lib/simulation/simulation.h"

namespace paraflux {

struct FitResult;

/// MPI may have been started for one thread at a time, so all calls that use it take turns.
std::mutex& mpi_mutex();

/// A call's hold on its mutex, and the floating-point modes of the kernels. No other Environment
/// may lie between it and the host.
class Turn {
 public:
  explicit Turn(std::mutex& mutex) : lock_(mutex) {}

  /// Gives both up while the host's code runs. So a callback may call back in, switch tasks, or
  /// wait for a garbage collector that waits for a thread that waits for its turn.
  void call_host(const std::function<void()>& callback);

 private:
  Environment environment_{Environment::Subnormals::flush};
  std::unique_lock<std::mutex> lock_;
};

}  // namespace paraflux

struct paraflux_problem {
  paraflux::Problem problem;
  int communicator = PARAFLUX_SERIAL;
  mutable paraflux::PoolCache pools{};
};

struct paraflux_snapshot {
  paraflux::RunSnapshot snapshot;
};

struct paraflux_solver {
  enum class Access { reads, changes };

  static paraflux_solver* create(const paraflux_problem& problem);
  /// Within call().
  paraflux_solver* clone();

  /// Runs `work` in a turn, and then passes the log on. What changes the solver is refused while
  /// one of its callbacks runs.
  void call(Access access, const std::function<void(paraflux::Simulation&)>& work);
  /// Takes those of up to `most_runs_together` solvers that are columns, idle and without callbacks
  /// as far towards `t` as the compact stepper goes, in vector lanes. Tells which have arrived.
  static void advance_together(paraflux_solver* const* solvers, int count, double t, bool* arrived);
  /// Deletes it now, or as soon as no call is in the way.
  void retire() noexcept;
  /// Within call(). The second also passes the log on.
  void pass_log_on();
  void report_progress(double t, double step);

  paraflux_log_callback log_callback = nullptr;
  void* log_context = nullptr;
  paraflux_progress_callback progress_callback = nullptr;
  void* progress_context = nullptr;
  paraflux::Log log;
  std::atomic<bool> cancelled = false;
  std::unique_ptr<paraflux::Study> study;  // the last one
  std::shared_ptr<const paraflux::FitResult> fit;

 private:
  /// `origin` is a pool or a snapshot.
  template <typename Origin>
  paraflux_solver(const Origin& origin, bool uses_mpi);

  class Batch;

  static void delete_retired() noexcept;
  void call_in_turn(Access access, const std::function<void(paraflux::Simulation&)>& work);

  paraflux::Simulation simulation_;
  bool uses_mpi_;
  std::mutex mutex_;                // in place of MPI's
  std::atomic<int> callers_ = 0;    // in call(), or waiting there
  paraflux::Turn* turn_ = nullptr;  // of the outermost call; there are others only in callbacks
  bool damaged_ = false;            // memory ran out in the middle of a change
  std::atomic<bool> retired_ = false;
  paraflux_solver* next_retired_ = nullptr;
};

namespace paraflux {

/// In public order. Collective.
void give_nodal(const Space& space, const std::vector<double>& nodal, int width, double* buffer,
                int64_t capacity, const char* name);

/// The body of a C function on a solver. A handle is const where the state stays as it is.
template <typename Function>
int query(const char* function, const paraflux_solver* solver, const Function& work) {
  return status_of(function, [&] {
    required(const_cast<paraflux_solver*>(solver), "solver")
        .call(paraflux_solver::Access::reads, std::cref(work));
  });
}

template <typename Function>
int change(const char* function, paraflux_solver* solver, const Function& work) {
  return status_of(function, [&] {
    required(solver, "solver").call(paraflux_solver::Access::changes, std::cref(work));
  });
}

}  // namespace paraflux
