// A host that owns Kokkos, and frees a solver after it has finalised it.
#include <Kokkos_Core.hpp>

#include "plate.h"

int main(int argc, char** argv) {
  Kokkos::initialize(argc, argv);
  paraflux_solver_destroy(solved_plate(PARAFLUX_SERIAL));
  paraflux_solver* survivor = solved_plate(PARAFLUX_SERIAL);
  REQUIRE(Kokkos::is_initialized());
  Kokkos::finalize();
  paraflux_solver_destroy(survivor);

  // Kokkos cannot start twice. A solve may now succeed or fail, but the host must live.
  paraflux_solver* late = nullptr;
  make_plate(PARAFLUX_SERIAL, &late);
  const int status = paraflux_solver_run(late);
  require(status == PARAFLUX_OK || status == PARAFLUX_BAD_ARGUMENT, paraflux_last_error(),
          __LINE__);
  paraflux_solver_destroy(late);
  printf("done\n");
}
