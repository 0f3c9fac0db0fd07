// Inputs on which users of other solvers reported faults.

#include "tests/problems/solve.h"
#include "tests/support/catch.h"

using namespace host;
using Catch::Contains;

namespace {

const char* const rod = R"toml(
mesh = { shape = "box", cells = [40] }
equation = { flux = "p", initial = "0" }
time.end = 1
)toml";

/// The rod with no flow through its ends, so that constant data follow an ODE.
std::string insulated() { return std::string(rod) + "boundary.default.inflow = '0'\n"; }

std::string run_outcome(Solver& solver) { return outcome(paraflux_solver_run(solver.get())); }

}  // namespace

TEST_CASE("A p-Laplacian runs from constant data") {
  const std::string flux = GENERATE("norm(p)^(m - 2) * p", "dot(p, p)^((m - 2) / 2) * p");
  const double m = GENERATE(1.5, 2.0, 3.0, 4.5);
  CAPTURE(flux, m);
  Solver solver(rod, {{"equation.flux", flux},
                      {"define.m", text(m)},
                      {"equation.source", "1"},
                      {"time.end", "30"},
                      {"time.rtol", "1e-4"}});
  const std::string result = run_outcome(solver);
  if (m < 2 && result != "ok") {
    CHECK_THAT(result, Contains("singular at p = 0") && Contains("regularise"));
    return;
  }
  REQUIRE(result == "ok");
  const double power = m / (m - 1);  // of the steady state
  CHECK(solver.evaluate("u", {0.5})[0] == Approx(std::pow(0.5, power) / power).epsilon(2e-3));
}

TEST_CASE("Dirichlet data that vary in time keep the order") {
  const int s = GENERATE(2, 3);
  std::vector<double> errors;
  for (const double tau : {0.1, 0.05}) {
    Solver solver(R"toml(
mesh = { shape = "box", cells = [20] }
equation = { flux = "(2 + u) * p", exact = "sin(3 * t) * (1 - x^2) + x * cos(t)", manufacture = true }
time = { end = 1, rtol = 1e-11 })toml",
                  {{"time.stages", text(s)}, {"time.step", text(tau)}});
    errors.push_back(l2_error(solver.run()));
  }
  CHECK(std::log2(errors[0] / errors[1]) > s + 0.7);
}

TEST_CASE("Adaptivity gets past initial data that contradict the boundary") {
  Solver solver(rod, {{"boundary.default.dirichlet", "1"}, {"time.end", "0.1"}});
  CHECK(solver.evaluate("u", {0.0})[0] == 0);
  CHECK(solver.step().evaluate("u", {0.0})[0] == 1);
  double centre = 1;
  for (int n = 1; n < 9; n += 2)
    centre -= 4 / (n * pi) * std::sin(n * pi / 2) * std::exp(-0.1 * n * n * pi * pi);
  CHECK(solver.run().evaluate("u", {0.5})[0] == Approx(centre).margin(2e-6));
  CHECK(solver.statistic("balance.stored") == Approx(solver.integrate("u")).epsilon(1e-9));
  CHECK(relative_imbalance(solver) < 1e-6);
}

TEST_CASE("The output at the start is the initial data, whatever the inflow") {
  const Folder folder;
  Solver(rod, {{"boundary.default.inflow", "1e6"},
               {"report.edge", "{ at = [0] }"},
               {"output.history", folder / "h.csv"}})
      .run();
  CHECK(column(folder / "h.csv", 1).front() == 0);
  CHECK(column(folder / "h.csv", 1).back() == Approx(1e6 * (2 + 1.0 / 6)).epsilon(1e-5));
}

TEST_CASE("Adaptive steps cross a kink in the Dirichlet data") {
  Solver solver(rod, {{"boundary.default.dirichlet", "min(t, 2)"}, {"time.end", "2.1"}});
  double centre = 2;
  for (int n = 1; n < 9; n += 2) {
    const double rate = n * n * pi * pi;
    centre -= 4 / (n * pi * rate) * std::sin(n * pi / 2) *
              (std::exp(-0.1 * rate) - std::exp(-2.1 * rate));
  }
  CHECK(solver.run().evaluate("u", {0.5})[0] == Approx(centre).epsilon(1e-6));
}

TEST_CASE("A short pulse after a quiet spell is not stepped over") {
  const std::string source =
      GENERATE("if(t > 5 and t < 5.01, 100, 0)", "100 * (abs(t - 5.005) <= 0.005)",
               "if((t - 5) * (t - 5.01) < 0, 100, 0)", "50 * (sign(t - 5) - sign(t - 5.01))",
               "hat(t)", "if(t > 5 and t < 5.01 and x < 0.5, 200, 0)",
               "exp(-((t - 5) / 0.001)^2) / (0.001 * sqrt(pi))");
  CAPTURE(source);
  Solver solver(insulated() + "table.hat = { x = [5, 5.005, 5.01], y = [0, 200, 0] }",
                {{"equation.source", source}, {"time.end", "100"}});
  CHECK(solver.run().integrate("u") == Approx(1).epsilon(1e-5));
  CHECK(solver.statistic("steps") < 300);
}

TEST_CASE("Output between steps tracks the data on and near a boundary") {
  // The rod follows its ends at once, so the error at the steps' ends is no guide.
  const Folder folder;
  Solver solver(rod, {{"equation.flux", "1e12 * p"},
                      {"boundary.default.dirichlet", "sin(20 * t)"},
                      {"report.edge", "{ at = [0] }"},
                      {"report.centre", "{ at = [0.5] }"},
                      {"output.history", folder / "h.csv"},
                      {"output.every", "0.001"}});
  CHECK(solver.run().statistic("steps") < 500);
  const std::vector<double> t = column(folder / "h.csv", 0);
  REQUIRE(t.size() == 1001);
  for (const int report : {1, 2}) {
    const std::vector<double> u = column(folder / "h.csv", report);
    double worst = 0;
    for (std::size_t i = 0; i < t.size(); ++i)
      worst = std::max(worst, std::abs(u[i] - std::sin(20 * t[i])));
    CHECK(worst < 3e-6);
  }
}

TEST_CASE("A trial value outside a term's domain shortens the step") {
  SECTION("a Michaelis-Menten sink") {
    // K log(u) + u = 1 - t, so u(2) is below any tolerance, and past the pole it would be -1.
    Solver solver(
        insulated(),
        {{"equation.source", "-u / (1e-5 + u)"}, {"equation.initial", "1"}, {"time.end", "2"}});
    CHECK(solver.run().integrate("u") == Approx(0).margin(1e-8));
  }
  SECTION("a square root") {
    Solver solver(
        insulated(),
        {{"equation.source", "-sqrt(u)"}, {"equation.initial", "1"}, {"time.end", "1.999"}});
    CHECK(solver.run().integrate("u") == Approx(std::pow(1 - 1.999 / 2, 2)).margin(1e-8));
  }
  SECTION("a logarithm") {
    Solver solver(
        insulated(),
        {{"equation.source", "-u * log(u / 1e-8)"}, {"equation.initial", "1"}, {"time.end", "50"}});
    CHECK(solver.run().integrate("u") == Approx(1e-8).epsilon(1e-3));
  }
}

TEST_CASE("A term that stays undefined is named, with the place and the time") {
  Solver solver(insulated(),
                {{"equation.source", "-1 + 0.001 * sqrt(u)"}, {"equation.initial", "0.5"}});
  CHECK_THAT(run_outcome(solver), Contains("solve_failed") && Contains("equation.source") &&
                                      Contains("x = [") && Contains("t = 0.500"));
  CHECK(solver.integrate("u") == Approx(0).margin(1e-5));
}

TEST_CASE("A blow-up ends soon with the last good state, and no step exceeds max_step") {
  Solver solver(insulated(), {{"equation.source", "u^2"},
                              {"equation.initial", "1"},
                              {"time.end", "2"},
                              {"time.max_step", "0.01"}});
  int status = PARAFLUX_OK;
  double longest = 0;
  for (double t = 0; status == PARAFLUX_OK; t = solver.time()) {
    status = paraflux_solver_step(solver.get());
    longest = std::max(longest, solver.time() - t);
  }
  CHECK_THAT(outcome(status), Contains("solve_failed") && Contains("blow up"));
  CHECK(longest <= 0.01 * (1 + 1e-12));
  CHECK(solver.time() == Approx(1).epsilon(1e-5));
  CHECK(solver.statistic("steps") < 1000);
  CHECK(std::isfinite(solver.integrate("u")));
}

TEST_CASE("Units change neither the answer nor the steps", "[kernels]") {
  const int cells = GENERATE(4, 24);  // the direct solver, and the multigrid
  const auto solve = [&](double factor, double u, double x, double t) {
    Solver solver(R"toml(
mesh.shape = "box"
equation.storage = "F * (u / U + (u / U)^3)"
equation.flux = "F / T * X * (X / U * p) / sqrt(1 + (X / U)^2 * dot(p, p))"
equation.source = "F / T * cos(5 * t / T)"
equation.initial = "U * sin(pi * x / X) * sin(pi * y / X)")toml",
                  {{"define.F", text(factor)},
                   {"define.U", text(u)},
                   {"define.X", text(x)},
                   {"define.T", text(t)},
                   {"mesh.cells", "[" + text(cells) + ", " + text(cells) + "]"},
                   {"mesh.upper", "[" + text(x) + ", " + text(x) + "]"},
                   {"time.end", text(0.5 * t)}});
    solver.run();
    return std::pair(solver.evaluate("u / U", {x / 2, x / 2})[0], solver.statistic("steps"));
  };
  const auto [expected, steps] = solve(1, 1, 1, 1);
  for (int which = 0; which < 4; ++which) {
    for (const double scale : {1e-20, 1e20}) {
      CAPTURE(cells, which, scale);
      std::array<double, 4> units = {1, 1, 1, 1};
      units[which] = scale;
      const auto [value, count] = solve(units[0], units[1], units[2], units[3]);
      CHECK(value == Approx(expected).epsilon(1e-6));
      CHECK(count == Approx(steps).margin(2));
    }
  }
}

TEST_CASE("No step size gives a false steady state") {
  const Keys steps = GENERATE(Keys{}, Keys{{"time.step", "1e9"}}, Keys{{"time.max_step", "1e7"}});
  // The rod evens out in a unit of time, and then warms for 1e7 more.
  Keys keys = {
      {"boundary.xmin.inflow", "1e-7 * (3 - u)"}, {"equation.initial", "x"}, {"time.end", "inf"}};
  keys.insert(keys.end(), steps.begin(), steps.end());
  CHECK(Solver(insulated(), keys).run().integrate("u") == Approx(3).epsilon(1e-6));

  Solver slow(rod,
              {{"equation.initial", "sin(pi * x)"}, {"time.end", "inf"}, {"time.step", "1e-14"}});
  for (int i = 0; i < 50; ++i) slow.step();
  CHECK(result_of<int>(paraflux_solver_finished, slow.get()) == PARAFLUX_UNFINISHED);
}

TEST_CASE("A steady state waits for data that switch later, and need not exist") {
  Solver late(rod, {{"boundary.default.dirichlet", "if(t > 1e6, 2, 0)"}, {"time.end", "inf"}});
  CHECK(late.run().integrate("u") == Approx(2).epsilon(1e-6));
  Solver conserved(insulated(), {{"equation.initial", "x^2"}, {"time.end", "inf"}});
  CHECK(conserved.run().evaluate("u", {0.0})[0] == Approx(1.0 / 3).epsilon(1e-6));
  Solver filling(insulated(), {{"equation.source", "1"}, {"time.end", "inf"}});
  CHECK_THAT(run_outcome(filling), Contains("no steady state"));
}

TEST_CASE("A fixed step that cannot be solved is an error, and is not split") {
  Solver solver(insulated(), {{"equation.source", "u^2"},
                              {"equation.initial", "1"},
                              {"time.step", "0.5"},
                              {"time.stages", "1"}});
  CHECK_THAT(run_outcome(solver), Contains("solve_failed") && Contains("time.step"));
  CHECK(solver.time() == 0);
}

TEST_CASE("A steady state waits for a smooth pulse, and is reached under data that settle") {
  Solver pulse(insulated(), {{"equation.source", "exp(-(t - 100)^2)"}, {"time.end", "inf"}});
  CHECK(pulse.run().integrate("u") == Approx(std::sqrt(pi)).epsilon(1e-5));
  for (const char* data : {"1 - exp(-t)", "exp(t) / (1 + exp(t))", "t / (1 + t)"}) {
    CAPTURE(data);
    Solver settling(rod, {{"boundary.default.dirichlet", data}, {"time.end", "inf"}});
    CHECK(settling.run().integrate("u") == Approx(1).epsilon(1e-6));
  }
}

TEST_CASE("Output follows a jump in the data after a long rest") {
  const Folder folder;
  Solver(rod, {{"boundary.default.dirichlet", "t > 1e6"},
               {"time.end", "1e8"},
               {"report.centre", "{ at = [0.5] }"},
               {"output.history", folder / "h.csv"},
               {"output.times", "[1000000.3]"}})
      .run();
  CHECK(column(folder / "h.csv", 0).at(0) == 1000000.3);
  CHECK(column(folder / "h.csv", 1).at(0) ==
        Approx(1 - 4 / pi * std::exp(-0.3 * pi * pi)).epsilon(1e-5));
}

TEST_CASE("A sliver of a step leaves the step size alone") {
  Solver solver(decaying_sine, {{"time.stages", "9"}, {"time.end", "1"}});
  const double before = solver.advance(0.3).advance(0.1 * 3).statistic("steps");
  CHECK(solver.advance(0.4).statistic("steps") <= before + 3);
  CHECK(solver.report("centre") == Approx(std::exp(-0.4 * pi * pi)).epsilon(1e-6));
}

TEST_CASE("A refused parameter leaves the old one in force") {
  Solver solver(decaying_sine, {{"equation.capacity", "c"}, {"define.c", "1"}});
  CHECK_THAT(outcome(paraflux_solver_set_parameter(solver.get(), "c", -1)), Contains("bad_input"));
  CHECK(solver.run().report("centre") == Approx(std::exp(-0.1 * pi * pi)).epsilon(1e-6));
}
