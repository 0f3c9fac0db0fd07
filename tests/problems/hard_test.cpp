// Problems that strain Newton's method: sharp enthalpies, dry and saturated soil, vanishing
// capacity.
#include <random>

#include "tests/problems/solve.h"
#include "tests/support/catch.h"

using namespace host;

namespace {

/// The root in (0, 2) of an increasing function.
template <typename Function>
double root(const Function& function) {
  double low = 0, high = 2;
  for (int i = 0; i < 60; ++i) (function((low + high) / 2) < 0 ? low : high) = (low + high) / 2;
  return low;
}

/// Van Genuchten and Mualem, with x pointing up and u the pressure head.
const char* const soil = R"toml(
[define]
m = "1 - 1 / n"
S = "if(u < 0, (1 + (-alpha * u)^n)^-m, 1)"
theta = "dry + (wet - dry) * S"
K = "Ks * sqrt(S) * (1 - (1 - S^(1 / m))^m)^2"
[equation]
storage = "theta"
flux = "K * (p + [1])"
[space]
degree = 1
mass = "lumped"
)toml";

/// The New Mexico soil of Celia, Bouloutas and Zarba (1990), in centimetres and seconds.
Solver rain_on_dry_soil(double head, const std::string& mass) {
  return Solver(soil, {{"mesh", "{ shape = 'box', upper = [100], cells = [200] }"},
                       {"define.alpha", "0.0335"},
                       {"define.n", "2"},
                       {"define.Ks", "0.00922"},
                       {"define.dry", "0.102"},
                       {"define.wet", "0.368"},
                       {"space.mass", mass},
                       {"equation.initial", text(head)},
                       {"boundary.xmin.dirichlet", text(head)},
                       {"boundary.xmax.inflow", "5e-5"},
                       {"time.end", "86400"},
                       {"time.rtol", "1e-4"}});
}

}  // namespace

TEST_CASE("A Stefan problem with a sharp enthalpy follows Neumann's solution") {
  const std::string melted = GENERATE("clamp(u / w, 0, 1)", "(1 + tanh(u / w)) / 2");
  const auto [width, mass, degree] =
      GENERATE(table<double, std::string, int>({{1e-2, "consistent", 2},
                                                {1e-3, "consistent", 1},
                                                {1e-3, "lumped", 1},
                                                {1e-6, "lumped", 1}}));
  CAPTURE(melted, width, mass, degree);
  Solver solver(R"toml(
mesh = { shape = "box", upper = [3], cells = [150] }
equation = { storage = "u + 2 * melted", flux = "p", initial = "-0.5" }
boundary = { xmin.dirichlet = "1", xmax.inflow = "0" }
time = { end = 0.25, rtol = 1e-4 })toml",
                {{"define.melted", melted},
                 {"define.w", text(width)},
                 {"space.mass", mass},
                 {"space.degree", text(degree)}});
  // The front lies at 2 lambda sqrt(t).
  const double lambda = root([](double l) {
    return 2 * l * std::sqrt(pi) * std::exp(l * l) - 1 / std::erf(l) + 0.5 / std::erfc(l);
  });
  CHECK(solver.run().evaluate("u", {0.2})[0] ==
        Approx(1 - std::erf(0.2) / std::erf(lambda)).margin(0.015));
  CHECK(solver.statistic("balance.stored") ==
        Approx(1 / (std::erf(lambda) * std::sqrt(pi))).epsilon(0.01));
  CHECK(relative_imbalance(solver) < 1e-4);
}

TEST_CASE("A jump in the storage is never dropped") {
  const std::string storage = GENERATE("u + if(u > 0, 1, 0)", "u + (1 + sign(u)) / 2");
  Solver solver(R"toml(
mesh = { shape = "box", cells = [50] }
space = { degree = 1, mass = "lumped" }
equation = { flux = "p", initial = -0.001 }
boundary = { xmin.dirichlet = 1, xmax.inflow = 0 }
time = { end = 0.25, rtol = 1e-3 })toml",
                {{"equation.storage", storage}});
  CHECK(paraflux_solver_run(solver.get()) == PARAFLUX_SOLVE_FAILED);
  CHECK_THAT(paraflux_last_error(), Catch::Contains("jumps with u"));
}

TEST_CASE("Water that enters very dry soil is all accounted for") {
  const auto [head, mass] = GENERATE(
      table<double, std::string>({{-1e3, "lumped"}, {-1e3, "consistent"}, {-1e5, "lumped"}}));
  CAPTURE(head, mass);
  Solver solver = rain_on_dry_soil(head, mass);
  const double before = solver.integrate("theta");
  solver.run();
  CHECK(solver.statistic("balance.stored") == Approx(5e-5 * 86400).epsilon(1e-4));
  CHECK(solver.integrate("theta") - before == Approx(5e-5 * 86400).epsilon(0.02));
  CHECK(relative_imbalance(solver) < 1e-4);
}

TEST_CASE("Where a consistent mass needs more water than the soil holds, lumping is advised") {
  // Its undershoot ahead of the front drives the head to minus infinity.
  Solver solver = rain_on_dry_soil(-1e5, "consistent");
  CHECK_THAT(outcome(paraflux_solver_run(solver.get())),
             Catch::Contains("solve_failed") && Catch::Contains("lumped"));
}

TEST_CASE("Ponded soil saturates, and then carries Darcy's flow") {
  // The sand, loam and clay loam of Miller, Williams, Kelley and Tocci (1998), in metres and days.
  const auto [alpha, n, conductivity] = GENERATE(
      table<double, double, double>({{5.47, 4.264, 5.04}, {3.6, 1.56, 0.25}, {1.9, 1.31, 0.062}}));
  CAPTURE(alpha, n);
  Solver solver(soil, {{"mesh", "{ shape = 'box', upper = [2], cells = [100] }"},
                       {"define.alpha", text(alpha)},
                       {"define.n", text(n)},
                       {"define.Ks", text(conductivity)},
                       {"define.dry", "0.09"},
                       {"define.wet", "0.4"},
                       {"equation.initial", "-x"},
                       {"boundary.xmin.dirichlet", "0"},
                       {"boundary.xmax.dirichlet", "0.1"},
                       {"time.end", text(2 / conductivity)},
                       {"time.rtol", "1e-4"}});
  double total = 0, rate = 0;
  solver.run().call(paraflux_solver_flow, "xmax", &total, &rate);
  CHECK(rate == Approx(1.05 * conductivity).epsilon(1e-3));
  CHECK(solver.evaluate("u", {1.0})[0] == Approx(0.05).margin(1e-4));
  CHECK(relative_imbalance(solver) < 1e-3);
}

TEST_CASE("A capacity may vanish at the centre of a sphere") {
  const std::string mass = GENERATE("consistent", "lumped");
  Solver solver(R"toml(
mesh = { shape = "box", cells = [200] }
equation = { capacity = "x^2", flux = "x^2 * p", initial = "1" }
boundary = { xmin.inflow = "0", xmax.dirichlet = "0" }
time.end = 0.1)toml",
                {{"space.mass", mass}});
  double centre = 0;
  for (int n = 1; n < 9; ++n) centre -= 2 * std::cos(n * pi) * std::exp(-0.1 * n * n * pi * pi);
  CHECK(solver.run().evaluate("u", {0.0})[0] == Approx(centre).margin(1e-4));
}

TEST_CASE("A region without capacity forgets its initial data at once") {
  // On the left u is linear, so the right half sees the condition u' = 2 u at x = 1/2.
  Solver solver(R"toml(
mesh = { shape = "box", cells = [40] }
equation.capacity = "x > 0.5"
equation.flux = "p"
equation.initial = "if(x < 0.5, sin(k / 2) * (1 + 5 * sin(2 * pi * x)), sin(k * (1 - x)))"
time.end = 0.05)toml",
                {{"define.k", "4.057515676220868"}});  // tan(k / 2) = -k / 2
  const double k = 4.057515676220868, middle = std::sin(k / 2) * std::exp(-0.05 * k * k);
  CHECK(solver.run().evaluate("u", {0.25})[0] == Approx(middle / 2).epsilon(1e-5));
}

TEST_CASE("Total variation flow takes steps of any fixed size") {
  const double tau = GENERATE(1e-3, 0.05, 10.0);
  Solver solver(R"toml(
mesh = { shape = "box", cells = [32, 32] }
space.degree = 1
equation = { flux = "p / sqrt(1e-4 + dot(p, p))", initial = "norm([x - 0.5, y - 0.5]) < 0.3" }
time.stages = 1)toml",
                {{"time.step", text(tau)}, {"time.end", text(2 * tau)}});
  // A disk of radius R sinks at the rate 2 / R until it is gone.
  CHECK(solver.run().evaluate("u", {0.5, 0.5})[0] ==
        Approx(std::max(0.0, 1 - 2 * tau * 2 / 0.3)).margin(0.1));
}

TEST_CASE("Strong convection in two dimensions is solved") {
  Solver solver(R"toml(
mesh = { shape = "box", cells = [24, 24] }
equation = { flux = "1e-4 * p - [u, u / 2]", exact = "sin(x + y) * (1 - exp(-t))", manufacture = true }
time.end = 20)toml");
  CHECK(l2_error(solver.run()) < 1e-3);
  CHECK(solver.statistic("steps") < 100);
}

TEST_CASE("Random elliptic problems meet their tolerance or fail with a diagnosis") {
  const int seed = GENERATE(range(0, 60));
  std::mt19937 engine(seed);
  const auto uniform = [&](double low, double high) {
    return low + (high - low) * (engine() / 4294967296.0);
  };
  const auto pick = [&](const std::vector<std::string>& options) {
    return options[engine() % options.size()];
  };
  const bool flat = seed % 3 == 0;
  Keys keys = {{"mesh.shape", "box"},
               {"mesh.cells", flat ? "[12, 12]" : "[30]"},
               {"define.s", flat ? "y" : "0.5"}};
  for (const char* name : {"define.a", "define.b", "define.c"})
    keys.emplace_back(name, text(std::pow(10, uniform(-1.5, 0.7))));
  keys.emplace_back("space.degree", pick({"1", "2"}));
  keys.emplace_back("define.k",
                    pick({"1", "1 + u^2", "exp(b * u / 3)", "1 / (1 + u^2)", "1 + 9 * (x > 0.5)"}));
  keys.emplace_back("equation.flux",
                    "k * " + pick({"a * p", "p / sqrt(a + dot(p, p))", "(a + dot(p, p)) * p",
                                   "(a + dot(p, p))^0.3 * p", "(a + log(1 + dot(p, p))) * p"}));
  keys.emplace_back("equation.storage", pick({"u", "u + u^3", "u + tanh(u / c)", "(1 + x) * u"}));
  keys.emplace_back("equation.source", pick({"0", "c * sin(9 * b * t + 4 * x)", "c * u * (1 - u^2)",
                                             "5 * c * u^2", "c * (t > 0.1)", "log(1 + u)"}));
  keys.emplace_back("equation.initial",
                    pick({"sin(7 * c * x + s)", "b * x * s", "abs(x - 0.4) < 0.2", "0.3"}));
  keys.emplace_back(pick({"boundary.default.dirichlet", "boundary.default.inflow"}), "");
  keys.back().second = pick({"0", "b * sin(5 * t)", "x - s"});
  keys.emplace_back("time.end", text(uniform(0.05, 0.5)));
  const double rtol = std::pow(10, uniform(-7, -3));
  keys.emplace_back("time.rtol", text(rtol));
  std::string description;
  for (const auto& [key, value] : keys)
    description.append(key).append(" = '").append(value).append("'\n");
  CAPTURE(seed, description);

  Solver solver("", keys);
  const double start = std::sqrt(solver.integrate("u^2"));
  const std::string result = outcome(paraflux_solver_run(solver.get()));
  keys.back().second = text(rtol / 1000);
  Solver tight("", keys);
  const std::string tight_result = outcome(paraflux_solver_run(tight.get()));
  if (tight_result != "ok") {  // then the problem itself is at fault
    CHECK_THAT(result, Catch::Contains("blow up") || Catch::Contains("equation.source"));
    CHECK(solver.time() == Approx(tight.time()).margin(0.01));
    return;
  }
  REQUIRE(result == "ok");
  // A solution that has all but vanished is measured against a millionth of its start.
  const double size = std::sqrt(tight.integrate("u^2"));
  CHECK(relative_error(solver.solution(), tight.solution()) * size <=
        10 * rtol * std::max(size, 1e-6 * start));
}
