// The threads that share the work of one solver.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <numeric>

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

/// From this many values on, a pass over a vector pays for a second worker.
constexpr std::size_t least_shared_values = 20000;

/// Joins part(begin, end) over [0, size). From twice `least` on, that is cut into the same parts
/// whatever the number of workers, so the result is the same too.
template <typename Part, typename Join>
auto reduce_in_parts(std::size_t size, std::size_t least, const Part& part, const Join& join) {
  constexpr std::size_t parts = 16, line = 64;
  if (size < 2 * least) return part(std::size_t{0}, size);
  const std::size_t length = (size / parts / line + 1) * line;
  std::array<decltype(part(size, size)), parts> results{};
  in_ranges(parts, 1, [&](int /*worker*/, std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      results[i] = part(std::min(size, i * length), std::min(size, (i + 1) * length));
    }
  });
  return std::accumulate(results.begin() + 1, results.end(), results[0], join);
}

template <typename Part>
double sum_in_parts(std::size_t size, std::size_t least, const Part& part) {
  return reduce_in_parts(size, least, part, std::plus());
}

/// For a loop that waits for another worker. It gives way to other threads once `turns` is large.
void pause_briefly(int turns);

}  // namespace paraflux
