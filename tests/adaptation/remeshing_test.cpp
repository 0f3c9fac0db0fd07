#include <algorithm>

#include "tests/adaptation/known.h"

using namespace host;

namespace {

/// A hump of a nonlinear stored quantity drifts and spreads in a closed box.
const char* const closed_box = R"toml(
mesh = { shape = "box", cells = [4, 4] }
space.rtol = 1e-2
time.end = 1.5
boundary.default.inflow = 0

[equation]
flux = "0.003 * p - u * [x * (1 - x), 0]"
storage = "u + u^3"
initial = "exp(-((x - 0.3)^2 + (y - 0.4)^2) / 0.05^2)"
)toml";

}  // namespace

TEST_CASE("the true error meets space.rtol, and is known") {
  const auto [name, rtol] = GENERATE(table<std::string, double>({{"wave", 1e-4},
                                                                 {"shock", 1e-2},
                                                                 {"spot", 3e-3},
                                                                 {"slit", 1e-4},
                                                                 {"kellogg", 1e-3},
                                                                 {"porous", 1e-2},
                                                                 {"quench", 1e-3},
                                                                 {"step", 1e-2},
                                                                 {"disk", 3e-3},
                                                                 {"drifting", 3e-2},
                                                                 {"kernel3d", 3e-2}}));
  CAPTURE(name);
  Solver solver = known(name, {{"space.rtol", std::to_string(rtol)}});
  const double error = true_error(solver.run());
  CHECK(error < rtol);
  CHECK(error > rtol / 30);
  CHECK(solver.statistic("error.space") < rtol);
  CHECK(warnings(solver).empty());
}

TEST_CASE("the lag of a front at degree 1 is held to the tolerance too") {
  Solver solver = known("wave", {{"space.rtol", "1e-3"}, {"space.degree", "1"}});
  CHECK(true_error(solver.run()) < 1e-3);
}

TEST_CASE("a front needs a quarter of the uniform nodes, and a mesh lasts for several steps") {
  Solver adapted = known("wave", {{"space.rtol", "1e-4"}, {"mesh.upper", "[240]"}});
  adapted.run();
  const auto cells = static_cast<int>(2 * adapted.statistic("mean_dofs"));
  Solver uniform =
      known("wave", {{"mesh.cells", "[" + std::to_string(cells) + "]"}, {"mesh.upper", "[240]"}});
  CHECK(true_error(uniform.run()) > true_error(adapted) / 3);
  CHECK(adapted.statistic("remeshes") < adapted.statistic("steps") / 2);
}

TEST_CASE("a spot that no node sees is resolved before the first step") {
  Solver solver = known(
      "mode", {{"space.rtol", "1e-5"},
               {"space.degree", "3"},
               {"equation.exact", "1 + x + exp(-((x - 0.314)^2 + (y - 0.271)^2) / 0.001^2)"}});
  CHECK(solver.integrate("u - 1 - x") == Approx(M_PI * 1e-6).epsilon(0.05));
  CHECK(solver.count("nodes") < 5000);
}

TEST_CASE("changes of mesh keep the stored quantity and the bounds") {
  const bool bounded = GENERATE(false, true);
  Solver solver(
      closed_box,
      bounded ? Keys{{"equation.lower", "0"}}
              : Keys{{"space.degree", "1"}, {"space.rtol", "3e-2"}, {"equation.storage", "3 * u"}});
  const char* stored = bounded ? "u + u^3" : "3 * u";
  // Until the first step stands, a new mesh takes the initial data afresh.
  solver.step();
  const double first = solver.integrate(stored) - solver.statistic("balance.stored");
  while (solver.finished() == 0) {
    const std::vector<double> u = solver.step().solution();
    REQUIRE((!bounded || *std::min_element(u.begin(), u.end()) >= 0));
  }
  CHECK(solver.statistic("remeshes") >= 1);
  // The balance books what the steps store. A report integrates a cubic storage by another rule
  // than the solver does.
  CHECK(solver.integrate(stored) - solver.statistic("balance.stored") ==
        Approx(first).epsilon(bounded ? 1e-3 : 1e-12));
}

TEST_CASE("each unknown of a system meets the tolerance") {
  Solver solver(exchange, {{"space.rtol", "1e-4"}});
  CHECK(exchange_error(solver.run()) < 1e-4);
}

TEST_CASE("at space.max_nodes the run goes on, and warns") {
  Solver solver =
      known("shock", {{"space.rtol", "1e-3"}, {"space.max_nodes", "1500"}, {"time.end", "0.05"}});
  int64_t most = 0;
  while (solver.finished() == 0) most = std::max(most, solver.step().count("nodes"));
  CHECK(most <= 1500);
  CHECK(most > 750);
  CHECK_THAT(warnings(solver), Catch::Contains("space.max_nodes"));
}

TEST_CASE("a host sees the mesh change, and a restart begins as the first run did") {
  Solver solver = known("wave", {{"space.rtol", "1e-3"}});
  const std::vector<double> nodes = solver.nodes();
  const int64_t revision = solver.count("mesh_revision");
  const std::vector<double> u = solver.advance(40).solution();
  CHECK(solver.count("mesh_revision") > revision);
  CHECK(solver.nodes() != nodes);
  CHECK(solver.restart().nodes() == nodes);
  CHECK(solver.advance(40).solution() == u);
}

TEST_CASE("a checkpoint holds the mesh") {
  const Folder folder;
  const Keys keys{{"space.rtol", "1e-3"}};
  Solver first = known("wave", keys), second = known("wave", keys);
  first.advance(60).call(paraflux_solver_save, (folder / "state").c_str());
  second.call(paraflux_solver_restore, (folder / "state").c_str());
  CHECK(second.nodes() == first.nodes());
  CHECK(second.solution() == first.solution());
  CHECK(true_error(second.run()) < 1e-3);
  CHECK_THAT(outcome(paraflux_solver_restore(known("wave").get(), (folder / "state").c_str())),
             Catch::StartsWith("bad_input"));
}
