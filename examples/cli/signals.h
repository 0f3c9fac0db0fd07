// Turns SIGINT and SIGTERM into a clean cancel.
#pragma once

#include <paraflux.h>

namespace cli {

/// A closed pipe and a file size limit then fail the write, and do not kill the process.
void ignore_write_signals();

/// While it lives, the signals are noted, and cancel the solver once there is one. The third ends
/// the process at once; not the second, since timeout(1) sends each signal twice.
class Interruptible {
 public:
  Interruptible();
  Interruptible(const Interruptible&) = delete;
  Interruptible& operator=(const Interruptible&) = delete;
  ~Interruptible();

  /// The solver must outlive this.
  void attach(paraflux_solver* solver);
};

}  // namespace cli
