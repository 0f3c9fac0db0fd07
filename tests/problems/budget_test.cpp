// Holds the published cases to budgets of work, so that a slower solver fails without any timing.
#include "tests/problems/solve.h"
#include "tests/support/catch.h"

using namespace host;

TEST_CASE("Each case stays within its attempts at steps and its Newton iterations") {
  const auto [name, attempts, iterations] =
      GENERATE(table<std::string, int, int>({{"barenblatt_plaplace", 6, 30},
                                             {"barenblatt_porous", 38, 140},
                                             {"burgers_basdevant", 22, 80},
                                             {"celia_haverkamp", 48, 260},
                                             {"fire_column", 26, 62},
                                             {"fisher_wave", 26, 90},
                                             {"grim_reaper", 6, 10},
                                             {"halfar_dome", 22, 110},
                                             {"nafems_t2", 10, 26},
                                             {"nafems_t3", 48, 55},
                                             {"wilson_plate", 36, 95}}));
  CAPTURE(name);
  Solver solver(contents(PARAFLUX_SOURCE_DIR "/tests/cases/" + name + ".toml"));
  CHECK(solver.run().statistic("steps") + solver.statistic("rejected") <= attempts);
  CHECK(solver.statistic("newton_iterations") <= iterations);
}
