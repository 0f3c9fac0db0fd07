// Problems whose slowest modes are lost beside the others in single precision.
#include "tests/problems/solve.h"
#include "tests/support/catch.h"

using namespace host;

TEST_CASE("A body that is all but insulated cools to its surroundings in few steps") {
  const auto [cells, biot] = GENERATE(table<std::string, std::string>(
      {{"[200]", "1e-5"}, {"[40, 40]", "1e-7"}, {"[8, 8, 8]", "1e-9"}}));
  CAPTURE(cells, biot);
  Solver solver(R"toml(
equation = { flux = "p", initial = 100 }
boundary = { xmin.inflow = "biot * (20 - u)", default.inflow = 0 }
time.end = inf
)toml",
                {{"mesh.cells", cells}, {"define.biot", biot}, {"solver.linear", "fused"}});
  solver.run();
  CHECK(solver.integrate("u") == Approx(20).margin(1e-4));
  CHECK(solver.statistic("steps") < 40);
}

TEST_CASE("A mixture with a logarithmic free energy separates to its binodal") {
  Solver solver(R"toml(
mesh.cells = [100]
[unknown.c]
flux = "c * (1 - c) * grad(mu)"
initial = "0.5 + 0.05 * cos(pi * x)"
[unknown.mu]
storage = 0
flux = "1e-3 * grad(c)"
source = "mu - log(c / (1 - c)) - 3 * (1 - 2 * c)"
initial = 0
[boundary.default]
c.inflow = 0
mu.inflow = 0
[time]
end = 20
[report]
rich = { max = "c" }
)toml");
  solver.run();
  const double rich = solver.report("rich");
  CHECK(rich > 0.6);
  CHECK(std::log(rich / (1 - rich)) == Approx(3 * (2 * rich - 1)).margin(1e-4));
}
