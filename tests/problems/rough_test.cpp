// Rough problems, steady states and systems, each against a closed form and a budget of work.
#include "tests/problems/solve.h"
#include "tests/support/catch.h"

using namespace host;
using Catch::Contains;

namespace {

double at(Solver& solver, const std::vector<double>& point, const char* of = "u") {
  return solver.evaluate(of, point)[0];
}

void check_budget(Solver& solver, double attempts, double iterations) {
  CHECK(solver.statistic("steps") + solver.statistic("rejected") <= attempts);
  CHECK(solver.statistic("newton_iterations") <= iterations);
}

const char* const floating_disk = R"toml(
mesh = { shape = "ball", dimension = 2, cells = 8 }
equation = { flux = "p", source = 4, initial = 0 }
boundary.default.inflow = "x - 2"
time.end = inf)toml";

}  // namespace

TEST_CASE("The solution slides along a jump in its source") {
  const std::string space = GENERATE("{ degree = 1, mass = 'lumped' }", "{ degree = 2 }");
  const std::string source = GENERATE("if(u < 20, 1000, 0)", "1000 - 50 * (u - mod(u, 20))");
  CAPTURE(space, source);
  Solver solver(R"toml(
mesh.cells = [50]
equation = { flux = "p", initial = 0 }
time.end = 10)toml",
                {{"space", space}, {"equation.source", source}});
  // A parabola over sqrt(2 * 20 / 1000) at each end.
  CHECK(at(solver.run(), {0.5}) == Approx(20).margin(0.02));
  CHECK(at(solver, {0.1}) == Approx(15).margin(0.05));
  check_budget(solver, 400, 3000);
}

TEST_CASE("Water ponds on a clay whose conductivity has an infinite slope") {
  Solver solver(R"toml(
mesh = { upper = [10], cells = [40] }
space = { degree = 1, mass = "lumped" }
define = { m = "1 - 1 / 1.09", S = "(1 + (0.008 * max(-u, 0))^1.09)^-m" }
equation.storage = "0.312 * S"
equation.flux = "4.8 * sqrt(S) * (1 - (1 - S^(1 / m))^m)^2 * (p + [1])"
equation.initial = -1000
boundary = { xmin.dirichlet = 0, xmax.dirichlet = 1 }
time = { end = 1, rtol = 1e-4 })toml");
  CHECK(at(solver.run(), {5}) == Approx(0.5).margin(1e-3));  // Darcy's flow
  check_budget(solver, 150, 1000);
}

TEST_CASE("A Bingham fluid settles in Buckingham's profile at degree 2") {
  Solver solver(R"toml(
mesh = { shape = "ball", dimension = 2, cells = 8 }
equation = { flux = "(1 + 0.2 / sqrt(1e-10 + dot(p, p))) * p", source = 1, initial = 0 }
time.end = inf)toml");
  CHECK(at(solver.run(), {0, 0}) == Approx(0.09).margin(1e-3));
  check_budget(solver, 50, 400);
}

TEST_CASE("A circle shrinks by its curvature as a level set") {
  Solver solver(R"toml(
mesh = { lower = [-2, -2], upper = [2, 2], cells = [24, 24] }
define.slope = "sqrt(1e-6 + dot(p, p))"
equation = { capacity = "1 / slope", flux = "p / slope", initial = "min(norm([x, y]) - 1, 0.8)" }
boundary.default.inflow = 0
time = { end = 0.25, rtol = 1e-4 })toml");
  CHECK(at(solver.run(), {0.5, 0.5}) == Approx(0).margin(5e-3));
  check_budget(solver, 120, 600);
}

TEST_CASE("A storage that falls with u gives no second root") {
  const auto wettest = [](const char* suction, double rain) {
    Solver solver(R"toml(
mesh = { upper = [0.6], cells = [30] }
space = { degree = 1, mass = "lumped" }
define = { a = "(3.6 * suction)^1.56", m = "1 - 1 / 1.56" }
equation.storage = "0.078 + 0.352 * (1 + a)^-m"
equation.flux = "2.9e-6 * (1 + a)^(-m / 2) * (1 - (a / (1 + a))^m)^2 * (p + 1)"
equation.initial = "-0.5 - x"
boundary.xmin.inflow = 0
time = { end = 3600, step = 3600, stages = 2 })toml",
                  {{"define.suction", suction}, {"boundary.xmax.inflow", text(rain)}});
    return at(solver.run(), {0.6});
  };
  for (int i = 0; i < 40; ++i) {
    const double rain = 2e-7 + 2e-8 * i;
    CAPTURE(rain);
    CHECK(wettest("abs(u)", rain) == Approx(wettest("max(-u, 0)", rain)).margin(1e-5));
  }
}

TEST_CASE("A thin aquifer is not steady just because it changes slowly") {
  const double depth = GENERATE(5.0, 0.05);
  Solver solver(R"toml(
mesh.cells = [20, 2]
equation = { storage = "1e-4 * u", flux = "1e-3 * p", source = 1e-11, initial = 10 }
boundary = { xmin.dirichlet = 10, default.inflow = 0 }
time = { end = inf, rtol = 1e-4 })toml",
                {{"mesh.upper", "[50000, " + text(depth) + "]"}});
  CHECK(at(solver.run(), {50000, 0}) == Approx(22.5).margin(0.01));
  check_budget(solver, 40, 120);
}

TEST_CASE("Inflow data that cancel up to the mesh's error give the solution, and others none") {
  const std::string capacity = GENERATE("0", "1");
  Solver solver(floating_disk, {{"equation.capacity", capacity}});
  CHECK(at(solver.run(), {0.3, 0.1}, "p[1]") == Approx(0.4).margin(3e-3));  // of x - r^2
  CHECK(solver.integrate("u") == Approx(0).margin(capacity == "1" ? 1e-5 : 0.3));
  Solver unbalanced(floating_disk, {{"equation.capacity", capacity}, {"equation.source", "4.2"}});
  CHECK_THAT(outcome(paraflux_solver_run(unbalanced.get())), Contains("no steady state"));
}

TEST_CASE("The straight way to a steady state ends where the transient would") {
  const double offset = GENERATE(-0.1, -1e-4, 1e-4, 0.1);
  CAPTURE(offset);
  Solver solver(R"toml(
mesh.cells = [20]
equation = { flux = "p", source = "10 * u * (1 - u) * (u - 0.5)" }
boundary.default.inflow = 0
time.end = inf)toml",
                {{"equation.initial", text(0.5 + offset) + " + 0.3 * cos(4 * pi * x)"}});
  CHECK(at(solver.run(), {0.5}) == Approx(offset > 0 ? 1 : 0).margin(1e-6));
  check_budget(solver, 60, 200);
}

TEST_CASE("An unknown without storage forgets its guess, and any size is held to rtol") {
  const double unit = GENERATE(1e-20, 1.0, 1e20);
  CAPTURE(unit);
  Solver solver(R"toml(
mesh.cells = [4]
unknown.a = { source = "-a", initial = 1 }
unknown.b = { storage = 0, source = "b - a^2", initial = 5 }
unknown.c = { source = "unit * b", initial = 0 }
time.end = 1)toml",
                {{"define.unit", text(unit)}});
  CHECK(at(solver.run(), {0.5}, "b") == Approx(std::exp(-2)).epsilon(1e-6));
  CHECK(at(solver, {0.5}, "c / unit") == Approx((1 - std::exp(-2)) / 2).epsilon(1e-6));
}

TEST_CASE("A step does not pass over the release from a moving bound") {
  Solver solver(R"toml(
mesh.cells = [8]
equation = { flux = "p", lower = "2 * sin(t)", initial = 0 }
boundary.default.inflow = 0
time.end = 3)toml");
  CHECK(at(solver.run(), {0.5}) == Approx(2).epsilon(1e-5));
}

TEST_CASE("A reaction front does not lag by more than the tolerance") {
  const std::string stimulus = GENERATE("0", "1e-12 * exp(-t^2)");
  Solver solver(R"toml(
mesh = { cells = [160], upper = [120] }
space.degree = 4
define.front = "1 / (1 + exp((x - 15 - 0.8 / sqrt(2) * t) / sqrt(2)))"
boundary.default.dirichlet = "front"
equation = { flux = "p", source = "u * (1 - u) * (u - 0.1) + stimulus", exact = "front" }
time = { end = 150, rtol = 1e-4 })toml",
                {{"define.stimulus", stimulus}});
  CHECK(l2_error(solver.run()) < 1e-4 * std::sqrt(solver.integrate("u^2")));
}

TEST_CASE("The assembled and the fused solver agree on fixed steps") {
  const auto solve = [](const char* linear) {
    return Solver(R"toml(
mesh.cells = [16, 16]
equation = { flux = "(1 + u^2) * p", storage = "u + u^3", initial = "sin(pi * x) * sin(pi * y)" }
time = { end = 0.05, step = 0.01, rtol = 1e-8 })toml",
                  {{"solver.linear", linear}})
        .run()
        .solution();
  };
  CHECK(relative_error(solve("assembled"), solve("fused")) < 1e-7);
}

TEST_CASE("Smooth problems meet rtol within a budget, and do not overshoot it a thousandfold") {
  struct Case {
    const char* equation;
    double attempts, iterations;
  };
  const Case problem = GENERATE(
      Case{"{ flux = 'p / sqrt(0.25 + dot(p, p))', initial = 'sin(pi * x) * sin(pi * y)' }", 16,
           60},
      Case{"{ flux = 'exp(u) * p', initial = 'sin(pi * x) * sin(pi * y)' }", 14, 45},
      Case{"{ flux = '0.01 * p - 20 * [0.5 - y, x - 0.5] * u', initial = 'x^4 * (1 - x) * sin(pi * "
           "y)^2' }",
           40, 90});
  CAPTURE(problem.equation);
  Keys keys = {{"equation", problem.equation}, {"mesh.cells", "[16, 16]"}, {"time.end", "0.1"}};
  Solver solver("", keys);
  keys.emplace_back("time.rtol", "1e-10");
  const double error = relative_error(solver.run().solution(), Solver("", keys).run().solution());
  CHECK(error < 1e-6);
  CHECK(error > 1e-9);
  check_budget(solver, problem.attempts, problem.iterations);
}

TEST_CASE("A plane front melts at Neumann's speed with the default elements") {
  // One phase at a Stefan number of 0.5: the front is at 2 lambda sqrt(t), with lambda = 0.46479.
  Solver solver(R"toml(
    mesh = { shape = "box", cells = [16, 8], upper = [0.6, 0.3] }
    equation = { storage = "u + 2 * clamp(u / 0.005, 0, 1)", flux = "p", initial = -0.001 }
    boundary = { xmin.dirichlet = 1, default.inflow = 0 }
    time = { end = 0.1, rtol = 1e-3 }
  )toml");
  const double lambda = 0.46479, heat = 2 * std::sqrt(0.1 / pi) / std::erf(lambda);
  CHECK(solver.run().statistic("balance.stored") / 0.3 == Approx(heat).epsilon(0.03));
  CHECK(solver.statistic("newton_iterations") < 4000);
}

TEST_CASE("An unknown with no storage and no level keeps its mean, though another reads it") {
  Solver solver(R"toml(
mesh.cells = [20]
unknown.c = { flux = "grad(c)", source = "phi", initial = 0 }
unknown.phi = { flux = "grad(phi)", storage = 0, source = "pi^2 * cos(pi * x)", initial = 3 }
boundary.default = { c.inflow = 0, phi.inflow = 0 }
time.end = 0.4)toml");
  CHECK(at(solver.run(), {0}, "phi") == Approx(4).epsilon(1e-5));
  CHECK(at(solver, {0}, "c") ==
        Approx(1.2 + (1 - std::exp(-0.4 * pi * pi)) / (pi * pi)).epsilon(1e-5));
}

TEST_CASE("A peak in a capacity that the host computes draws a warning, and a slope does not") {
  const paraflux_law_callback law = [](void*, int64_t count, const double* at, double* values,
                                       double* slopes) {
    for (int64_t i = 0; i < count; ++i) {
      const double u = at[i], height = at[count + i], a = (u - 0.5) / 1e-3;
      const double peak = std::exp(-a * a);
      values[i] = 1 + 5 * u + height * peak;
      slopes[i] = 5 - 2e3 * a * height * peak;
      slopes[count + i] = peak;
    }
  };
  const double height = GENERATE(0.0, 500.0);
  const Problem heated = problem(R"toml(
mesh.cells = [4]
equation = { flux = "p", capacity = "c(u, height)", source = 1, initial = 0 }
boundary.default.inflow = 0
time = { end = 4, rtol = 1e-3 })toml",
                                 {{"define.height", text(height)}});
  check(paraflux_problem_set_law(heated.get(), "c", 2, law, nullptr));
  const std::vector<std::string> warnings = Solver(heated).run().names("warnings");
  REQUIRE(warnings.size() == (height > 0 ? 1 : 0));
  if (height > 0) CHECK_THAT(warnings[0], Contains("equation.capacity") && Contains("narrow peak"));
}
