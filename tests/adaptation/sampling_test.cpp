// Meshes of more than 30,000 rows, whose error is estimated from samples where those suffice.
#include "tests/adaptation/known.h"

using namespace host;

TEST_CASE("the estimate of a large mesh holds for decay, a front, a kink and a spot in 3D") {
  const auto [name, keys] = GENERATE(table<std::string, Keys>(
      {{"mode", {{"mesh.cells", "[176, 176]"}, {"space.degree", "1"}, {"time.rtol", "1e-4"}}},
       {"mode",
        {{"mesh.cells", "[60, 60]"},
         {"space.degree", "3"},
         {"time.rtol", "1e-9"},
         {"time.end", "0.01"}}},
       {"wave",
        {{"mesh.cells", "[480, 64]"},
         {"mesh.upper", "[120, 16]"},
         {"space.degree", "1"},
         {"time.end", "40"},
         {"time.rtol", "1e-4"}}},
       {"porous",
        {{"mesh.cells", "[176, 176]"},
         {"space.degree", "1"},
         {"time.end", "1.2"},
         {"time.rtol", "1e-3"}}},
       {"kernel3d", {{"mesh.cells", "[16, 16, 16]"}, {"time.rtol", "1e-3"}}}}));
  CAPTURE(name);
  Solver solver = known(name, keys);
  run_watched(solver);
  check_estimate(solver, true_error(solver));
}

TEST_CASE("the estimate of a large mesh holds where samples would miss a corner or lost heat") {
  const auto [name, cells] = GENERATE(table<std::string, std::string>(
      {{"slit", "[128, 64]"}, {"step", "[176, 44]"}, {"spot", "[88, 88]"}}));
  CAPTURE(name);
  Solver solver = known(name, {{"mesh.cells", cells}, {"time.rtol", "1e-3"}});
  run_watched(solver);
  check_estimate(solver, true_error(solver));
}
