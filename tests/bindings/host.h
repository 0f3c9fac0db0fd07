/* What the test hosts in C and C++ share. */
#ifndef PARAFLUX_TEST_HOST_H
#define PARAFLUX_TEST_HOST_H

#include <stdio.h>
#include <stdlib.h>

#define REQUIRE(condition) require((condition) != 0, #condition, __LINE__)

static inline void require(int holds, const char* condition, int line) {
  if (holds) return;
  fprintf(stderr, "line %d: this does not hold: %s\n", line, condition);
  exit(EXIT_FAILURE);
}

/* Its steps grow so long that the solver sets up a multigrid hierarchy. */
static const char* const plate =
    "mesh = { shape = 'box', cells = [64, 64] }\n"
    "space.degree = 2\n"
    "equation = { flux = 'p', source = 1, initial = 0 }\n"
    "time = { end = 100, step = 25, stages = 2 }\n"
    "report.centre.at = [0.5, 0.5]\n";

/* From the Fourier series of -laplace u = 1 on the unit square. */
static inline int is_steady_centre(double u) { return u > 0.07367 && u < 0.07368; }

#endif
