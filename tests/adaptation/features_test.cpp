// Changes of mesh together with the other features of a problem.
#include <malloc.h>

#include <algorithm>

#include "tests/adaptation/known.h"

using namespace host;

namespace {

/// A heat kernel that starts far narrower than the cells.
const char* const kernel = R"toml(
mesh = { shape = "box", cells = [4, 4], lower = [-1, -1] }
space.rtol = 1e-2
time = { start = 2e-4, end = 0.01 }
equation = { flux = "p", exact = "exp(-((x - 0.03)^2 + (y - 0.08)^2) / (4 * t)) / (4 * pi * t)" }
boundary.default.inflow = 0
)toml";

double time_of(Solver& solver) {
  double t = 0;
  solver.call(paraflux_solver_time, &t);
  return t;
}

void check_adapted(Solver& solver, double rtol) {
  CHECK(true_error(solver) < rtol);
  CHECK(solver.statistic("remeshes") > 0);
  CHECK(warnings(solver).empty());
}

}  // namespace

#ifdef __GLIBC__
TEST_CASE("memory does not grow with the number of new meshes") {
  const auto in_use = [] { return static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd); };
  Solver solver = known("circling", {{"space.rtol", "3e-2"}, {"time.end", "8"}});
  const auto most_until = [&](double t) {
    double most = 0;
    while (time_of(solver) < t) {
      solver.step();
      most = std::max(most, in_use());
    }
    return most;
  };
  const double before = in_use(), early = most_until(2) - before;
  const double remeshes = solver.statistic("remeshes"), late = most_until(8) - before;
  CHECK(solver.statistic("remeshes") > remeshes + 40);
  CHECK(late <= 1.5 * early);
}
#endif

TEST_CASE("a field moves to each new mesh") {
  const int layout = GENERATE(int{PARAFLUX_AT_NODES}, int{PARAFLUX_ON_CELLS});
  // Each is a conductivity of 1 in the end: linear at the nodes, or a step between the cells.
  const bool at_nodes = layout == PARAFLUX_AT_NODES;
  Solver plain(kernel, {{"equation.exact", "1"}});
  std::vector<double> values;
  const std::vector<double> nodes = plain.nodes();
  const std::vector<int64_t> cells = plain.cells();
  const std::size_t width = cells.size() / plain.count("cells");
  for (std::size_t i = 0; at_nodes && i < nodes.size(); i += 2) values.push_back(2 + nodes[i]);
  for (std::size_t i = 0; !at_nodes && i < cells.size(); i += width) {
    values.push_back(
        nodes[2 * cells[i]] + nodes[2 * cells[i + 1]] + nodes[2 * cells[i + 2]] < 0 ? 1 : 3);
  }
  const Problem given = problem(
      kernel, {{"equation.flux", at_nodes ? "k / (2 + x) * p" : "k / if(x < 0, 1, 3) * p"}});
  REQUIRE(paraflux_problem_set_field(given.get(), "k", layout, values.data(),
                                     static_cast<int64_t>(values.size())) == 0);
  Solver solver(given);
  check_adapted(solver.run(), 1e-2);
  CHECK(solver.integrate(at_nodes ? "(k - 2 - x)^2" : "(k - if(x < 0, 1, 3))^2") < 1e-20);
}

TEST_CASE("an interface keeps its jump on each new mesh") {
  // An odd mode of two slabs. At x = 0 its flow, 5 sin(1), is 2.5 tan(1) times its jump.
  Solver solver(R"toml(
mesh = { shape = "box", cells = [4, 2], lower = [-1, 0] }
space.rtol = 1e-3
time.end = 0.05
define = { side = 1, known = "side * exp(-(25 + pi^2) * t) * cos(5 * abs(x) - 1) * cos(pi * y)" }
equation = { flux = "p", exact = "known" }
region = { left = { where = "x < 0", define = { side = -1 } }, right = { where = "x > 0" } }
interface.joint = { between = ["left", "right"], flow = "2.5 * tan(1) * (from(u) - to(u))" }
boundary.default.dirichlet = "known"
)toml");
  CHECK(true_error(solver.run()) < 1e-3);
  CHECK(solver.count("cells") > 100);
}

TEST_CASE("an event fires on time while the mesh changes") {
  // The peak is 1 / (4 pi t).
  Solver solver(kernel, {{"report.peak.at", "[0.03, 0.08]"}, {"time.stop_when", "peak < 20"}});
  check_adapted(solver.run(), 1e-2);
  CHECK(time_of(solver) == Approx(1 / (80 * M_PI)).epsilon(0.02));
}

TEST_CASE("the mesh finds the free boundary of a bound") {
  Solver solver =
      known("mode", {{"mesh.cells", "[3, 3]"},
                     {"space.rtol", "1e-4"},
                     {"time.end", "inf"},
                     {"equation.source", "-2"},
                     {"equation.lower", "0"},
                     {"equation.initial", "1"},
                     {"equation.exact", "max(0.7 - 0.8 * x - 0.6 * y, 0)^2"},
                     {"boundary.default.dirichlet", "max(0.7 - 0.8 * x - 0.6 * y, 0)^2"}});
  check_adapted(solver.run(), 1e-4);
}

TEST_CASE("the mesh follows the tail that pulls Fisher's front") {
  Solver solver = known("fisher", {{"space.rtol", "1e-3"}});
  check_adapted(solver.run(), 1e-3);
}

TEST_CASE("a free boundary takes few nodes and steps") {
  Solver solver = known("porous", {{"space.rtol", "1e-3"}});
  check_adapted(solver.run(), 1e-3);
  CHECK(solver.statistic("mean_dofs") * solver.statistic("steps") < 5e5);
}
