// The threads that share the work of one solver.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

namespace paraflux {

/// The caller's thread is worker 0. The others start at their first job, with the caller's
/// floating-point modes, and sleep between calls of the library.
class Workers {
 public:
  /// 0 stands for all cores that the process may use.
  explicit Workers(int count);
  ~Workers();

  /// While it lives, on_workers() on this thread uses these workers.
  class Scope {
   public:
    explicit Scope(Workers& workers);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

   private:
    Workers* outer_;
  };

 private:
  friend int worker_count();
  friend void on_workers(const std::function<void(int)>& job);
  class Team;

  int count_;
  std::unique_ptr<Team> team_;
};

/// 1 outside a scope, and within a job.
int worker_count();

/// Runs job(worker) on all workers at once, and waits for them. A job must not communicate. If jobs
/// throw, one of their exceptions is passed on.
void on_workers(const std::function<void(int worker)>& job);

/// Splits [0, size) into one range for each worker, unless that is shorter than `least`, and runs
/// job(worker, begin, end).
template <typename Index, typename Job>
void in_ranges(Index size, std::size_t least, const Job& job) {
  const std::size_t whole = size, count = worker_count();
  if (count == 1 || whole < least * count) return job(0, Index{0}, size);
  on_workers([&](int worker) {
    job(worker, Index(whole * worker / count), Index(whole * (worker + 1) / count));
  });
}

/// For a loop that waits for another worker. It gives way to other threads once `turns` is large.
void pause_briefly(int turns);

}  // namespace paraflux
