#include "lib/parallel/kokkos.h"

#include <Kokkos_Core.hpp>
#include <cstdlib>

#include "lib/parallel/comm.h"
#include "lib/parallel/lock.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

bool kokkos_has_run = false;  // under the lock

void initialize_quietly() {
  // Kokkos 3 refuses an argument that differs from the environment.
  const bool quiet = std::getenv("KOKKOS_DISABLE_WARNINGS") == nullptr;
#if defined(KOKKOS_VERSION) && KOKKOS_VERSION >= 30700
  Kokkos::InitializationSettings settings;
  if (quiet) settings.set_disable_warnings(true);
#else
  Kokkos::InitArguments settings;
  settings.disable_warnings = quiet;
#endif
  Kokkos::initialize(settings);
}

}  // namespace

bool notice_kokkos() {
  const TrilinosLock lock;
  const bool running = Kokkos::is_initialized();
  if (running) kokkos_has_run = true;
  return running;
}

void start_kokkos() {
  const TrilinosLock lock;
  if (notice_kokkos()) return;
  if (kokkos_has_run) {
    fail(Status::bad_argument, "the host has finalised Kokkos, which a solve needs");
  }
  try {
    initialize_quietly();
  } catch (const std::runtime_error& error) {
    const std::string_view message = error.what();
    refuse("Kokkos refuses its environment variables: {}", message.substr(0, message.find('\n')));
  }
  notice_kokkos();
}

}  // namespace paraflux
