/* A solve that enters Kokkos, Tpetra and MueLu, for hosts that link the library. */
#ifndef PARAFLUX_TEST_PLATE_H
#define PARAFLUX_TEST_PLATE_H

#include <paraflux.h>

#include "host.h"

#define CALL(call)                                                   \
  do {                                                               \
    const int status = (call);                                       \
    require(status == PARAFLUX_OK, paraflux_last_error(), __LINE__); \
  } while (0)

static inline int make_plate(int communicator, paraflux_solver** solver) {
  paraflux_problem* problem;
  CALL(paraflux_problem_parse(plate, &problem));
  CALL(paraflux_problem_set_communicator(problem, communicator));
  const int created = paraflux_solver_create(problem, solver);
  paraflux_problem_destroy(problem);
  return created;
}

static inline paraflux_solver* solved_plate(int communicator) {
  paraflux_solver* solver;
  double centre = 0, hierarchies = 0;
  CALL(make_plate(communicator, &solver));
  CALL(paraflux_solver_run(solver));
  CALL(paraflux_solver_report(solver, "centre", &centre));
  CALL(paraflux_solver_statistic(solver, "hierarchies", &hierarchies));
  REQUIRE(is_steady_centre(centre));
  REQUIRE(hierarchies > 0);
  return solver;
}

/* MPI and Kokkos cannot start twice. Once the host has finalised one, the library may refuse to
 * solve, but the host must live. `waiting` was made before, and has not taken a step yet. */
static inline void survive_late_solves(paraflux_solver* waiting) {
  paraflux_solver* late;
  int status = paraflux_solver_run(waiting);
  if (status != PARAFLUX_BAD_ARGUMENT) require(!status, paraflux_last_error(), __LINE__);
  status = make_plate(PARAFLUX_SERIAL, &late);
  if (status == PARAFLUX_OK) status = paraflux_solver_run(late);
  if (status != PARAFLUX_BAD_ARGUMENT) require(!status, paraflux_last_error(), __LINE__);
  paraflux_solver_destroy(late);
}

#endif
