#include "lib/api/handles.h"

#include <exception>
#include <utility>

#include "lib/parallel/lock.h"
#include "lib/support/prefetch.h"

namespace paraflux {
namespace {

static_assert(std::atomic<bool>::is_always_lock_free, "signal handlers cancel through one");

std::mutex retired_mutex;
paraflux_solver* first_retired = nullptr;
std::atomic<bool> some_are_retired = false;  // lets a call look without the mutex

template <typename Action>
class AtExit {
 public:
  explicit AtExit(Action action) : action_(action) {}
  AtExit(const AtExit&) = delete;
  AtExit& operator=(const AtExit&) = delete;
  ~AtExit() { action_(); }

 private:
  Action action_;
};

/// Unless that would wait for another thread, which is inside Trilinos or MPI.
bool try_to_delete(const paraflux_solver* solver, bool uses_mpi) {
  std::unique_lock mpi(mpi_mutex(), std::defer_lock);
  return (!uses_mpi || mpi.try_lock()) && TrilinosLock::try_with([solver] { delete solver; });
}

}  // namespace

std::mutex& mpi_mutex() {
  static std::mutex mutex;
  return mutex;
}

void Turn::call_host(const std::function<void()>& callback) {
  lock_.unlock();
  environment_.leave();
  const AtExit come_back([this] {
    environment_.enter();
    lock_.lock();
  });
  callback();
}

}  // namespace paraflux

using namespace paraflux;

template <typename Origin>
paraflux_solver::paraflux_solver(const Origin& origin, bool uses_mpi)
    : simulation_(origin, log,
                  {[this] {
                     report_progress(simulation_.time(), simulation_.state().progress().step_size);
                   },
                   [this] { return cancelled.exchange(false); }}),
      uses_mpi_(uses_mpi) {
  simulation_.state().release();
}

paraflux_solver* paraflux_solver::create(const paraflux_problem& problem) {
  const AtExit tidy([] { delete_retired(); });
  const bool uses_mpi = problem.communicator != PARAFLUX_SERIAL;
  std::mutex own;
  const Turn turn(uses_mpi ? mpi_mutex() : own);
  notice_kokkos();
  const Comm comm = uses_mpi ? Comm::from_fortran(problem.communicator) : Comm();
  Settings settings;
  comm.agree([&] { settings = problem.problem.settings(); });
  return new paraflux_solver(problem.pools.pool_for(std::move(settings), comm), comm.size() > 1);
}

paraflux_solver* paraflux_solver::clone() {
  return new paraflux_solver(simulation_.snapshot(), uses_mpi_);
}

void paraflux_solver::call(Access access, const std::function<void(Simulation&)>& work) {
  prefetch(this, sizeof *this);
  ++callers_;
  const AtExit leave([this] {
    --callers_;
    delete_retired();
  });
  call_in_turn(access, work);
}

void paraflux_solver::call_in_turn(Access access, const std::function<void(Simulation&)>& work) {
  Turn turn(uses_mpi_ ? mpi_mutex() : mutex_);
  const bool changes = access == Access::changes;
  if (turn_ != nullptr && changes) {
    fail(Status::bad_argument, "a solver cannot be stepped or changed while its callback runs");
  }
  if (damaged_ && changes) {
    fail(Status::bad_argument, "an earlier call was cut short, so the solver can only be read");
  }
  if (turn_ != nullptr) return work(simulation_);
  turn_ = &turn;
  const AtExit leave([this] { turn_ = nullptr; });
  std::exception_ptr error;
  try {
    work(simulation_);
  } catch (const std::bad_alloc&) {
    damaged_ = damaged_ || changes;
    error = std::current_exception();
  } catch (...) {
    error = std::current_exception();
  }
  pass_log_on();
  if (!damaged_) simulation_.state().release();
  if (error) std::rethrow_exception(error);
}

void paraflux_solver::pass_log_on() {
  for (const Log::Line& line : log.take()) {
    if (log_callback == nullptr || retired_) return;
    turn_->call_host([&line, callback = log_callback, context = log_context] {
      callback(context, static_cast<int>(line.level), line.text.c_str());
    });
  }
}

void paraflux_solver::report_progress(double t, double step) {
  pass_log_on();
  if (progress_callback == nullptr || retired_) return;
  turn_->call_host([&, callback = progress_callback, context = progress_context] {
    if (callback(context, t, step) != 0) cancelled = true;
  });
}

void paraflux_solver::retire() noexcept {
  retired_ = cancelled = true;
  {
    const std::lock_guard lock(retired_mutex);
    next_retired_ = std::exchange(first_retired, this);
    some_are_retired = true;
  }
  delete_retired();
}

void paraflux_solver::delete_retired() noexcept {
  while (some_are_retired) {
    std::unique_lock lock(retired_mutex);
    paraflux_solver** link = &first_retired;
    while (*link != nullptr && (*link)->callers_ > 0) link = &(*link)->next_retired_;
    some_are_retired = first_retired != nullptr;
    if (*link == nullptr) return;
    paraflux_solver* idle = std::exchange(*link, (*link)->next_retired_);
    lock.unlock();
    const Environment environment(Environment::Subnormals::keep);
    if (try_to_delete(idle, idle->uses_mpi_)) continue;
    lock.lock();
    idle->next_retired_ = std::exchange(first_retired, idle);
    some_are_retired = true;
    return;
  }
}
