// A disk that fills up, for the tests of the writers.
#pragma once

#include <sys/resource.h>

#include <csignal>

#include "tests/support/scratch.h"

namespace paraflux {

/// The failure of `action` when no file may grow past `bytes`. SIGXFSZ would end the test.
template <typename Action>
std::string on_full_disk(rlim_t bytes, Action action) {
  struct Restore {
    rlimit limit{};
    ~Restore() { setrlimit(RLIMIT_FSIZE, &limit); }
  } restore;
  getrlimit(RLIMIT_FSIZE, &restore.limit);
  const rlimit small = {bytes, restore.limit.rlim_max};
  setrlimit(RLIMIT_FSIZE, &small);
  return failure(action, Status::output_failed);
}

}  // namespace paraflux
