/* cc shortest.c $(pkg-config --cflags --libs paraflux) && ./a.out
 *
 * du/dt = u'' on (0, 1), with u = 0 at both ends. The peak of sin(pi x) falls to exp(-pi^2 t). */
#include <paraflux.h>
#include <stdio.h>

int main(void) {
  const char* text =
      "mesh = { shape = 'box', cells = [32] }\n"
      "equation = { flux = 'p', initial = 'sin(pi * x)' }\n"
      "time.end = 0.1\n"
      "report.peak.at = [0.5]\n";
  paraflux_problem* problem = NULL;
  paraflux_solver* solver = NULL;
  double peak = 0;

  const int failed = paraflux_problem_parse(text, &problem) ||
                     paraflux_solver_create(problem, &solver) || paraflux_solver_run(solver) ||
                     paraflux_solver_report(solver, "peak", &peak);
  if (failed) {
    fprintf(stderr, "%s\n", paraflux_last_error());
  } else {
    printf("peak = %.6f\n", peak);
  }

  paraflux_solver_destroy(solver);
  paraflux_problem_destroy(problem);
  return failed;
}
