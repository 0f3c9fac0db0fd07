/* cc coupled.c $(pkg-config --cflags --libs paraflux) && ./a.out
 *
 * A tank of hot water warms a cold, insulated wall. The host owns the mesh, the time loop and the
 * tank. In each interval, paraflux solves du/dt = div grad u with the inflow tank - u on the wet
 * side, and the host takes the heat that has entered the wall out of the tank. */
#include <paraflux.h>
#include <stdio.h>
#include <stdlib.h>

enum { columns = 8, wet_side = 1, intervals = 200 };

static void check(int status) {
  if (status == PARAFLUX_OK) return;
  fprintf(stderr, "%s\n", paraflux_last_error());
  exit(EXIT_FAILURE);
}

/* The unit square as one row of quadrilaterals, finer towards the wet side, x = 0. */
static void set_wall(paraflux_problem* problem) {
  double vertices[4 * (columns + 1)];
  int64_t cells[4 * columns];
  for (int i = 0; i <= columns; ++i) {
    const double x = (double)(i * i) / (columns * columns);
    const double pair[4] = {x, 0, x, 1}; /* the vertices 2 i and 2 i + 1 */
    for (int k = 0; k < 4; ++k) vertices[4 * i + k] = pair[k];
  }
  for (int i = 0; i < columns; ++i) {
    const int around[4] = {0, 2, 3, 1};
    for (int k = 0; k < 4; ++k) cells[4 * i + k] = 2 * i + around[k];
  }
  const int64_t facet[2] = {0, 1}, tag = wet_side;
  check(paraflux_problem_set_mesh(problem, 2, vertices, 4 * (columns + 1), 4, cells, 4 * columns));
  check(paraflux_problem_set_facet_tags(problem, 2, facet, 2, &tag, 1));
}

int main(void) {
  const char* text =
      "define.tank = 1\n"
      "equation = { flux = 'p', initial = 0 }\n"
      "boundary = { 1.inflow = 'tank - u', default.inflow = 0 }\n"
      "time.end = 1\n";
  paraflux_problem* problem = NULL;
  paraflux_solver* solver = NULL;
  check(paraflux_problem_parse(text, &problem));
  set_wall(problem);
  check(paraflux_solver_create(problem, &solver));
  paraflux_problem_destroy(problem);

  printf("   t    tank    wall\n");
  for (int i = 1; i <= intervals; ++i) {
    const double t = (double)i / intervals;
    double entered = 0, rate = 0, wall = 0;
    check(paraflux_solver_advance(solver, t));
    check(paraflux_solver_flow(solver, "1", &entered, &rate));
    const double tank = 1 - entered; /* its heat capacity is 1 */
    check(paraflux_solver_set_parameter(solver, "tank", tank));
    if (i % (intervals / 4) != 0) continue;
    check(paraflux_solver_integrate(solver, "u", NULL, &wall));
    printf("%4.2f  %6.4f  %6.4f\n", t, tank, wall);
  }
  paraflux_solver_destroy(solver);
  return 0;
}
