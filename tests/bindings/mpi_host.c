/* A host that owns MPI, and uses the library before and during it. With an argument, it
 * also tries serial solves afterwards. A second one is a command, to run while MPI does. */
#include <mpi.h>
#include <string.h>

#include "plate.h"

static void refuse_an_intercommunicator(int rank) {
  MPI_Comm between = MPI_COMM_NULL;
  paraflux_solver* solver = NULL;
  MPI_Intercomm_create(MPI_COMM_SELF, 0, MPI_COMM_WORLD, 1 - rank, 0, &between);
  REQUIRE(make_plate(MPI_Comm_c2f(between), &solver) == PARAFLUX_BAD_ARGUMENT);
  REQUIRE(strstr(paraflux_last_error(), "intercommunicator") != NULL);
  MPI_Comm_free(&between);
}

/* Through MPI's profiling interface, so that a reduction of the library can be made to fail. */
static int reductions_fail = 0;

int MPI_Allreduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op operation,
                  MPI_Comm comm) {
  return PMPI_Allreduce(from, to, reductions_fail ? -1 : count, type, operation, comm);
}

static void survive_a_failure_of_mpi(void) {
  paraflux_solver* solver = NULL;
  reductions_fail = 1;
  REQUIRE(make_plate(MPI_Comm_c2f(MPI_COMM_WORLD), &solver) == PARAFLUX_INTERNAL);
  REQUIRE(strstr(paraflux_last_error(), "MPI failed") != NULL);
  reductions_fail = 0;
}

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
  if (size == 2) {
    refuse_an_intercommunicator(rank);
    survive_a_failure_of_mpi();
  }
  if (argc > 2) REQUIRE(system(argv[2]) == 0);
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
