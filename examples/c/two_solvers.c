/* cc two_solvers.c $(pkg-config --cflags --libs paraflux) -lm && ./a.out
 *
 * Two solvers share the wall x = 1 of a plate, by Dirichlet-Neumann iteration. The left one takes
 * the wall's temperatures, and gives the heat that entered at each node. The right one loses that
 * heat, and gives new temperatures. Each step is repeated until they agree. The result is compared
 * with one solver for the whole plate. */
#include <math.h>
#include <paraflux.h>
#include <stdio.h>
#include <stdlib.h>

enum { nodes = 9, steps = 10, most_rounds = 100 };
static const double step = 0.05, relaxation = 0.7;

static void check(int status) {
  if (status == PARAFLUX_OK) return;
  fprintf(stderr, "%s\n", paraflux_last_error());
  exit(EXIT_FAILURE);
}

/* `keys` are pairs of a key and its value, up to a null. */
static paraflux_solver* make_solver(const char* const* keys) {
  const char* text =
      "mesh = { shape = 'box', cells = [8, 8], lower = [0, 0], upper = [2, 1] }\n"
      "space = { degree = 1, mass = 'lumped' }\n"
      "equation = { flux = 'if(x < 1, 1 + u, 4) * p', initial = 'x * (1 + y)' }\n"
      "boundary.default.inflow = 0\n"
      "time = { stages = 1, rtol = 1e-12 }\n";
  paraflux_problem* problem = NULL;
  paraflux_solver* solver = NULL;
  check(paraflux_problem_parse(text, &problem));
  check(paraflux_problem_set_real(problem, "time.step", step));
  for (; *keys; keys += 2) check(paraflux_problem_set(problem, keys[0], keys[1]));
  check(paraflux_solver_create(problem, &solver));
  paraflux_problem_destroy(problem);
  return solver;
}

/* Advances both to `t`, and returns the number of rounds. `wall` is the guess, and the result. */
static int advance_together(paraflux_solver* left, paraflux_solver* right, double t, double* wall) {
  paraflux_snapshot *left_start = NULL, *right_start = NULL;
  double before[nodes], after[nodes], rates[nodes], found[nodes], gap = INFINITY;
  int rounds = 0;
  check(paraflux_solver_get_part_flows(left, NULL, "xmax", before, rates, nodes));
  check(paraflux_solver_snapshot(left, &left_start));
  check(paraflux_solver_snapshot(right, &right_start));
  for (; gap > 1e-10 && rounds < most_rounds; ++rounds) {
    check(paraflux_solver_rewind(left, left_start));
    check(paraflux_solver_set_part_values(left, NULL, "xmax", wall, nodes));
    check(paraflux_solver_advance(left, t));
    check(paraflux_solver_get_part_flows(left, NULL, "xmax", after, rates, nodes));
    for (int i = 0; i < nodes; ++i) rates[i] = (before[i] - after[i]) / step;

    check(paraflux_solver_rewind(right, right_start));
    check(paraflux_solver_set_part_flows(right, NULL, "xmin", rates, nodes));
    check(paraflux_solver_advance(right, t));
    check(paraflux_solver_get_part_values(right, NULL, "xmin", found, nodes));
    gap = 0;
    for (int i = 0; i < nodes; ++i) {
      gap = fmax(gap, fabs(found[i] - wall[i]));
      wall[i] += relaxation * (found[i] - wall[i]);
    }
  }
  paraflux_snapshot_destroy(left_start);
  paraflux_snapshot_destroy(right_start);
  return rounds;
}

int main(void) {
  paraflux_solver* left =
      make_solver((const char*[]){"mesh.upper", "[1, 1]", "boundary.xmax.dirichlet", "0", NULL});
  paraflux_solver* right =
      make_solver((const char*[]){"mesh.lower", "[1, 0]", "boundary.xmin.inflow", "0", NULL});
  paraflux_solver* whole = make_solver((const char*[]){"mesh.cells", "[16, 8]", NULL});

  /* A box numbers its nodes along y on either side. Other meshes need paraflux_solver_part_nodes()
   * and paraflux_solver_get_nodes() to match them. */
  double wall[nodes], points[2 * nodes], expected[nodes], worst = 0;
  for (int i = 0; i < nodes; ++i) {
    points[2 * i] = 1;
    points[2 * i + 1] = (double)i / (nodes - 1);
  }
  check(paraflux_solver_get_part_values(right, NULL, "xmin", wall, nodes));
  printf("   t  rounds  coupled     whole\n");
  for (int n = 1; n <= steps; ++n) {
    const int rounds = advance_together(left, right, n * step, wall);
    check(paraflux_solver_advance(whole, n * step));
    check(paraflux_solver_evaluate(whole, "u", points, 2 * nodes, expected, nodes));
    for (int i = 0; i < nodes; ++i) worst = fmax(worst, fabs(wall[i] - expected[i]));
    printf("%4.2f  %6d  %.8f  %.8f\n", n * step, rounds, wall[0], expected[0]);
  }
  printf("largest difference on the wall: %.1e\n", worst);
  paraflux_solver_destroy(left);
  paraflux_solver_destroy(right);
  paraflux_solver_destroy(whole);
  return worst < 1e-8 ? EXIT_SUCCESS : EXIT_FAILURE;
}
