// A host that owns Kokkos, and frees a solver after it has finalised it.
#include <Kokkos_Core.hpp>

#include "plate.h"

int main(int argc, char** argv) {
  Kokkos::initialize(argc, argv);
  paraflux_solver_destroy(solved_plate(PARAFLUX_SERIAL));
  paraflux_solver* survivor = solved_plate(PARAFLUX_SERIAL);
  paraflux_solver* waiting = nullptr;
  CALL(make_plate(PARAFLUX_SERIAL, &waiting));
  REQUIRE(Kokkos::is_initialized());
  Kokkos::finalize();
  paraflux_solver_destroy(survivor);
  survive_late_solves(waiting);
  paraflux_solver_destroy(waiting);
  printf("done\n");
}
