#include "lib/api/handles.h"

#include <exception>
#include <mutex>
#include <utility>

namespace paraflux {
namespace {

static_assert(std::atomic<bool>::is_always_lock_free, "signal handlers cancel through one");

std::mutex turn_mutex;

std::mutex retired_mutex;
paraflux_solver* first_retired = nullptr;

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

Simulation make_simulation(const paraflux_problem& problem, Log& log, Simulation::Hooks hooks) {
  notice_kokkos();
  const Comm comm =
      problem.communicator == PARAFLUX_SERIAL ? Comm() : Comm::from_fortran(problem.communicator);
  Settings settings;
  comm.agree([&] { settings = problem.problem.settings(); });
  return {std::move(settings), comm, log, std::move(hooks)};
}

}  // namespace

Turn::Turn() { turn_mutex.lock(); }

Turn::~Turn() {
  paraflux_solver::delete_retired();
  turn_mutex.unlock();
}

void Turn::call_host(const std::function<void()>& callback) {
  turn_mutex.unlock();
  environment_.leave();
  const AtExit come_back([this] {
    environment_.enter();
    turn_mutex.lock();
  });
  callback();
}

}  // namespace paraflux

using namespace paraflux;

paraflux_solver::paraflux_solver(const paraflux_problem& problem)
    : simulation_(make_simulation(
          problem, log, {[this] { after_step(); }, [this] { return cancelled.exchange(false); }})) {
}

void paraflux_solver::call(bool changes, const std::function<void(Simulation&)>& work) {
  Turn turn;
  if (calls_ > 0 && changes) {
    fail(Status::bad_argument, "a solver cannot be stepped or changed while its callback runs");
  }
  if (damaged_ && changes) {
    fail(Status::bad_argument, "an earlier call was cut short, so the solver can only be read");
  }
  const bool outermost = calls_++ == 0;
  const AtExit leave([this] { --calls_; });
  if (!outermost) return work(simulation_);
  turn_ = &turn;
  std::exception_ptr error;
  try {
    work(simulation_);
  } catch (const std::bad_alloc&) {
    damaged_ = damaged_ || changes;
    error = std::current_exception();
  } catch (...) {
    error = std::current_exception();
  }
  pass_log_on(turn);
  if (error) std::rethrow_exception(error);
}

void paraflux_solver::pass_log_on(Turn& turn) {
  for (const Log::Line& line : log.take()) {
    if (log_callback == nullptr || retired_) return;
    turn.call_host([&line, callback = log_callback, context = log_context] {
      callback(context, static_cast<int>(line.level), line.text.c_str());
    });
  }
}

void paraflux_solver::after_step() {
  report_progress(simulation_.time(), simulation_.record().step_size);
}

void paraflux_solver::report_progress(double t, double step) {
  pass_log_on(*turn_);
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
  }
  const std::unique_lock turn(turn_mutex, std::try_to_lock);
  if (turn) delete_retired();
}

void paraflux_solver::delete_retired() noexcept {
  for (;;) {
    std::unique_lock lock(retired_mutex);
    paraflux_solver** link = &first_retired;
    while (*link != nullptr && (*link)->calls_ > 0) link = &(*link)->next_retired_;
    if (*link == nullptr) return;
    const paraflux_solver* idle = std::exchange(*link, (*link)->next_retired_);
    lock.unlock();
    delete idle;
  }
}
