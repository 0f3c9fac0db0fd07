#include "tests/adaptation/known.h"

using namespace host;

namespace {

void listen(Solver& solver) {
  solver.call(
      paraflux_solver_set_log, PARAFLUX_LOG_WARNING, +[](void*, int, const char*) {}, nullptr);
}

}  // namespace

TEST_CASE("the estimate of a smooth solution holds at every degree") {
  const int degree = GENERATE(1, 2, 3, 4, 6);
  CAPTURE(degree);
  Solver solver = known(
      "mode",
      {{"space.degree", std::to_string(degree)}, {"mesh.cells", "[4, 4]"}, {"time.rtol", "1e-10"}});
  run_watched(solver);
  check_estimate(solver, true_error(solver));
}

TEST_CASE("the estimate holds at corners, jumps, kinks, curves and stiff boundaries") {
  const std::string name = GENERATE("slit", "kellogg", "layers", "disk", "porous", "quench", "step",
                                    "robin", "kernel3d");
  const int degree = GENERATE(1, 2);
  CAPTURE(name, degree);
  Solver solver = known(name, {{"space.degree", std::to_string(degree)}, {"mesh.refine", "1"}});
  run_watched(solver);
  check_estimate(solver, true_error(solver));
}

TEST_CASE("the estimate includes the lag that a front has built up") {
  Solver solver = known("wave", {{"space.degree", "1"}, {"mesh.cells", "[240]"}});
  run_watched(solver);
  check_estimate(solver, true_error(solver));
  // The same front, just after its start, has only the error within its cells.
  Solver fresh =
      known("wave", {{"space.degree", "1"}, {"mesh.cells", "[240]"}, {"time.start", "149"}});
  CHECK(true_error(run_watched(fresh)) < true_error(solver) / 10);
}

TEST_CASE("the estimate remembers the heat that the first nodes missed") {
  Solver solver = known("spot", {{"space.degree", "3"}, {"mesh.refine", "1"}});
  run_watched(solver);
  CHECK(true_error(solver) > 0.1);
  check_estimate(solver, true_error(solver));
}

TEST_CASE("the estimate holds in four dimensions") {
  Solver solver = known("mode", {{"mesh.cells", "[3, 3, 3, 3]"},
                                 {"space.degree", "1"},
                                 {"time.end", "0.01"},
                                 {"equation.exact",
                                  "exp(-4 * pi^2 * t) * sin(pi * x1) * sin(pi * x2) * sin(pi * x3) "
                                  "* sin(pi * x4)"}});
  run_watched(solver);
  check_estimate(solver, true_error(solver));
}

TEST_CASE("the estimate holds for a system, one of whose unknowns does not move") {
  Solver solver(exchange, {{"mesh.cells", "[20]"}});
  run_watched(solver);
  check_estimate(solver, exchange_error(solver));
}

TEST_CASE("what a bound answers is no error") {
  Solver solver = known("mode", {{"mesh.cells", "[25]"},
                                 {"time.end", "inf"},
                                 {"equation.source", "-2"},
                                 {"equation.lower", "0"},
                                 {"equation.initial", "1"},
                                 {"equation.exact", "max(0.5 - x, 0)^2"},
                                 {"boundary.default.dirichlet", "max(0.5 - x, 0)^2"}});
  run_watched(solver);
  CHECK(true_error(solver) < 1e-3);
  CHECK(solver.statistic("error.space") < 3e-3);
}

TEST_CASE("a coarse mesh brings a warning that says what to change, and a fine one does not") {
  Solver coarse = known("mode", {{"space.degree", "1"}}),
         fine = known("mode", {{"space.degree", "3"}});
  for (Solver* solver : {&coarse, &fine}) {
    listen(*solver);
    solver->run();
  }
  CHECK(true_error(coarse) > 0.05);
  CHECK_THAT(warnings(coarse), Catch::Contains("space.rtol") && Catch::Contains("mesh.cells"));
  CHECK(true_error(fine) < 1e-3);
  CHECK(warnings(fine).empty());
}

TEST_CASE("a host that has only advanced can still ask, and asking does not change the run") {
  Solver asked = known("disk"), plain = known("disk");
  asked.advance(0.2);
  check_estimate(asked, true_error(asked));
  CHECK(asked.run().solution() == plain.advance(0.2).run().solution());
}

TEST_CASE("a checkpoint keeps what earlier steps left behind") {
  const Folder folder;
  const Keys keys{{"space.degree", "1"}, {"mesh.cells", "[240]"}};
  Solver first = known("wave", keys), second = known("wave", keys);
  first.statistic("error.space");
  first.advance(140).call(paraflux_solver_save, (folder / "state").c_str());
  second.call(paraflux_solver_restore, (folder / "state").c_str());
  run_watched(second);
  check_estimate(second, true_error(second));
}

TEST_CASE("across a narrow latent heat the estimate holds on average") {
  // The front hops from node to node, and the error and its estimate swing with each hop.
  const std::string rtol = GENERATE("1e-4", "1e-7");
  CAPTURE(rtol);
  Solver solver = known("melting", {{"time.rtol", rtol}});
  solver.statistic("error.space");
  double estimates = 0, errors = 0;
  for (int i = 0; i < 8; ++i) {
    errors += true_error(solver.advance(0.3 + 0.041 * i));
    estimates += solver.statistic("error.space");
  }
  CHECK(estimates > errors / 3);
  CHECK(estimates < 3 * errors);
}

TEST_CASE("the estimate holds in thin cells") {
  Solver solver = known("mode", {{"mesh.cells", "[6, 6, 2]"},
                                 {"mesh.upper", "[1, 1, 1e-3]"},
                                 {"boundary.zmin.inflow", "0"},
                                 {"boundary.zmax.inflow", "0"},
                                 {"boundary.default.dirichlet", "0"}});
  run_watched(solver);
  check_estimate(solver, true_error(solver));
}

TEST_CASE("the estimate holds for a pulse that a flow carries far") {
  Solver solver = known("drifting", {{"mesh.refine", "3"}, {"time.rtol", "1e-4"}});
  run_watched(solver);
  check_estimate(solver, true_error(solver));
}

TEST_CASE("the estimate holds at a singularity at a high degree") {
  Solver solver = known("slit", {{"space.degree", "5"}, {"mesh.refine", "1"}});
  run_watched(solver);
  check_estimate(solver, true_error(solver));
}
