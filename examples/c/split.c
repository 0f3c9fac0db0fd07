/* mpicc split.c $(pkg-config --cflags --libs paraflux) && mpirun -n 4 ./a.out
 *
 * A host that owns MPI splits its ranks into two teams. Each solves du/dt = k div grad u on the
 * unit square with a k of its own. The peak of the first mode falls to exp(-2 k pi^2 t). */
#include <mpi.h>
#include <paraflux.h>
#include <stdio.h>

static void check(int status) {
  if (status == PARAFLUX_OK) return;
  fprintf(stderr, "%s\n", paraflux_last_error());
  MPI_Abort(MPI_COMM_WORLD, status);
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int world_rank = 0, team_rank = 0;
  MPI_Comm team = MPI_COMM_NULL;
  MPI_Comm_rank(MPI_COMM_WORLD, &world_rank);
  const int k = 1 + world_rank % 2;
  MPI_Comm_split(MPI_COMM_WORLD, k, world_rank, &team);
  MPI_Comm_rank(team, &team_rank);

  const char* text =
      "mesh = { shape = 'box', cells = [16, 16] }\n"
      "equation = { flux = 'k * p', initial = 'sin(pi * x) * sin(pi * y)' }\n"
      "time = { end = 0.02, rtol = 1e-5 }\n"
      "report.peak.at = [0.5, 0.5]\n";
  paraflux_problem* problem = NULL;
  paraflux_solver* solver = NULL;
  check(paraflux_problem_parse(text, &problem));
  check(paraflux_problem_set_real(problem, "define.k", k));
  check(paraflux_problem_set_communicator(problem, MPI_Comm_c2f(team)));
  check(paraflux_solver_create(problem, &solver));

  /* Every rank of a team makes the same calls, and gets the same results. */
  double peak = 0, ranks = 0;
  check(paraflux_solver_run(solver));
  check(paraflux_solver_report(solver, "peak", &peak));
  check(paraflux_solver_statistic(solver, "ranks", &ranks));
  if (team_rank == 0) printf("k = %d, ranks = %g, peak = %.4f\n", k, ranks, peak);

  paraflux_solver_destroy(solver);
  paraflux_problem_destroy(problem);
  MPI_Comm_free(&team);
  MPI_Finalize();
  return 0;
}
