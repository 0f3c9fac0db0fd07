/* A host that owns MPI, and uses the library before and during it. With an argument, it
 * also tries serial solves afterwards. */
#include <mpi.h>

#include "plate.h"

int main(int argc, char** argv) {
  int flag = 0;
  paraflux_solver_destroy(solved_plate(PARAFLUX_SERIAL));
  MPI_Initialized(&flag);
  REQUIRE(!flag);

  MPI_Init(&argc, &argv);
  MPI_Comm own = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &own);
  paraflux_solver_destroy(solved_plate(MPI_Comm_c2f(own)));
  paraflux_solver* survivor = solved_plate(MPI_Comm_c2f(own));
  MPI_Comm_free(&own);
  CALL(paraflux_solver_advance(survivor, 125));

  int world = 0, rank = 0, size = 0;
  CALL(paraflux_mpi_start(&world, &rank, &size));
  CALL(paraflux_mpi_finish());
  MPI_Finalized(&flag);
  REQUIRE(!flag && world == MPI_Comm_c2f(MPI_COMM_WORLD));
  paraflux_solver* waiting = NULL;
  CALL(make_plate(PARAFLUX_SERIAL, &waiting));
  MPI_Finalize();

  if (size > 1) REQUIRE(paraflux_solver_advance(survivor, 150) == PARAFLUX_BAD_ARGUMENT);
  paraflux_solver_destroy(survivor);
  if (argc > 1) survive_late_solves(waiting);
  paraflux_solver_destroy(waiting);
  printf("done\n");
  return 0;
}
