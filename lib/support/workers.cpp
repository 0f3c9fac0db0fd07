#include "lib/support/workers.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace paraflux {
namespace {

/// Jobs follow each other within microseconds, and waking a sleeper takes tens of them. So a worker
/// spins, then yields, and sleeps only after about a millisecond.
constexpr int spinning_turns = 200, waking_turns = 4000;

thread_local Workers* current = nullptr;

int usable_cores() {
#ifdef CPU_COUNT
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

}  // namespace

class Workers::Team {
 public:
  ~Team() {
    announce(nullptr);
    for (std::thread& thread : threads_) thread.join();
  }

  void grow_to(int count) {
    for (int worker = static_cast<int>(threads_.size()) + 1; worker < count; ++worker) {
      threads_.emplace_back([this, worker, seen = round_.load()] { serve(worker, seen); });
    }
  }

  void run(const std::function<void(int)>& job) {
    busy_ = static_cast<int>(threads_.size());
    announce(&job);
    attempt(0);
    for (int turns = 0; busy_ > 0; turns = std::min(turns + 1, waking_turns)) pause_briefly(turns);
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

 private:
  /// A null job ends the threads.
  void announce(const std::function<void(int)>* job) {
    const std::lock_guard lock(mutex_);
    job_ = job;
    ++round_;
    wake_.notify_all();
  }

  void attempt(int worker) {
    try {
      (*job_)(worker);
    } catch (...) {
      const std::lock_guard lock(mutex_);
      failure_ = std::current_exception();
    }
  }

  void serve(int worker, unsigned seen) {
    for (;; ++seen) {
      for (int turns = 0; round_ == seen && turns < waking_turns; ++turns) pause_briefly(turns);
      if (round_ == seen) {
        std::unique_lock lock(mutex_);
        wake_.wait(lock, [&] { return round_ != seen; });
      }
      if (job_ == nullptr) return;
      attempt(worker);
      --busy_;
    }
  }

  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable wake_;
  const std::function<void(int)>* job_ = nullptr;
  std::atomic<unsigned> round_ = 0;
  std::atomic<int> busy_ = 0;
  std::exception_ptr failure_;
};

Workers::Workers(int count) : count_(count > 0 ? count : usable_cores()) {}

Workers::~Workers() = default;

Workers::Scope::Scope(Workers& workers) : outer_(std::exchange(current, &workers)) {}

Workers::Scope::~Scope() { current = outer_; }

int worker_count() { return current != nullptr ? current->count_ : 1; }

void on_workers(const std::function<void(int)>& job) {
  if (worker_count() == 1) return job(0);
  Workers& workers = *current;
  if (!workers.team_) workers.team_ = std::make_unique<Workers::Team>();
  workers.team_->grow_to(workers.count_);
  Workers alone(1);
  const Workers::Scope within_job(alone);
  workers.team_->run(job);
}

void pause_briefly(int turns) {
  if (turns >= spinning_turns) return std::this_thread::yield();
#ifdef __x86_64__
  __builtin_ia32_pause();
#endif
}

}  // namespace paraflux
