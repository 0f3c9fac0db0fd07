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

TEST_CASE("Hourly weather takes one or two steps a row, and still meets the tolerance") {
  constexpr int rows = 6000;
  const Folder folder;
  {
    std::ofstream table(folder / "air.csv");
    for (int hour = 0; hour <= rows; ++hour) {
      table << 3600 * hour << ',' << 5 * std::sin(hour * pi / 12) + std::sin(hour * hour) << '\n';
    }
  }
  const char* const wall = R"toml(
mesh = { cells = [20], upper = [0.3] }
equation = { capacity = 2e6, initial = 10 }
boundary = { xmin.inflow = "25 * (air(t) - u)", xmax.inflow = "8 * (20 - u)" })toml";
  Keys keys = {{"table.air.file", folder / "air.csv"},
               {"equation.flux", GENERATE("1.5 * p", "(1.5 + 0.01 * u) * p")},
               {"time.end", text(3600 * rows)}};
  Solver solver(wall, keys);
  CHECK(solver.run().statistic("steps") + solver.statistic("rejected") <= 2 * rows);
  keys.insert(keys.end(), {{"time.step", "900"}, {"time.stages", "4"}, {"time.rtol", "1e-8"}});
  CHECK(relative_error(solver.solution(), Solver(wall, keys).run().solution()) <= 1e-6);
}
