// The lock that a thread holds while it is inside Trilinos.
#pragma once

#include <functional>

namespace paraflux {

/// Tpetra, Kokkos, MueLu and Zoltan2 keep state for the whole process, and Debian builds Teuchos's
/// reference counts without thread safety. So hold one of these while you create, use, copy or
/// destroy their objects. There is one lock for the process, and a thread may take it repeatedly.
/// Do not call the host while you hold it.
class TrilinosLock {
 public:
  TrilinosLock();
  TrilinosLock(const TrilinosLock&) = delete;
  TrilinosLock& operator=(const TrilinosLock&) = delete;
  ~TrilinosLock();

  /// Runs `work` under the lock, unless another thread holds it. Returns whether it did.
  static bool try_with(const std::function<void()>& work);
};

}  // namespace paraflux
