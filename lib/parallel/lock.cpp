#include "lib/parallel/lock.h"

#include <mutex>

namespace paraflux {
namespace {

/// Never destroyed, since a host may destroy solvers in its exit handlers.
std::recursive_mutex& mutex() {
  static auto* const only = new std::recursive_mutex;
  return *only;
}

}  // namespace

TrilinosLock::TrilinosLock() { mutex().lock(); }

TrilinosLock::~TrilinosLock() { mutex().unlock(); }

bool TrilinosLock::try_with(const std::function<void()>& work) {
  const std::unique_lock lock(mutex(), std::try_to_lock);
  if (lock) work();
  return lock.owns_lock();
}

}  // namespace paraflux
