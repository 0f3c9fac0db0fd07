// The orders and the tolerances of the discretisation in space and in time.

#include "tests/problems/solve.h"
#include "tests/support/catch.h"

using namespace host;

namespace {

/// The (s - 1, s) Pade approximant of exp(z).
double pade(int s, double z) {
  const auto polynomial = [s](int degree, double x) {
    double term = 1, sum = 1;
    for (int j = 1; j <= degree; ++j) sum += term *= x * (degree - j + 1) / ((2 * s - j) * j);
    return sum;
  };
  return polynomial(s - 1, z) / polynomial(s, -z);
}

std::string cells(int dimension, int count) {
  std::string list = "[" + std::to_string(count);
  for (int i = 1; i < dimension; ++i) list += ", " + std::to_string(count);
  return list + "]";
}

const char* const steady_wave = R"toml(
equation = { flux = "(1 + u^2) * p", manufacture = true }
time = { end = 1, step = 1, stages = 1, rtol = 1e-11 }
)toml";

}  // namespace

TEST_CASE("One step multiplies a discrete eigenvector by the Pade approximant", "[kernels]") {
  const int s = GENERATE(range(1, 13));
  const double tau = GENERATE(0.01, 0.4), h = 1.0 / 40, cosine = std::cos(pi * h);
  CAPTURE(s, tau);
  const Keys keys = {{"time.stages", text(s)}, {"time.step", text(tau)}, {"time.end", text(tau)}};
  const std::string heat = "space.degree = 1\nequation.flux = 'p'\nmesh.shape = 'box'\n";

  Solver direct(heat + "mesh.cells = [40]\nequation.initial = 'sin(pi * x)'", keys);
  const double consistent = 6 / (h * h) * (1 - cosine) / (2 + cosine);
  CHECK(direct.run().evaluate("u", {0.5})[0] ==
        Approx(pade(s, -consistent * tau)).epsilon(0).margin(1e-9));

  Solver multigrid(heat + R"toml(mesh.cells = [40, 40]
space.mass = "lumped"
equation.initial = "sin(pi * x) * sin(pi * y)"
time.rtol = 1e-8)toml",
                   keys);
  const double lumped = 4 / (h * h) * (1 - cosine);
  CHECK(multigrid.run().evaluate("u", {0.5, 0.5})[0] ==
        Approx(pade(s, -lumped * tau)).epsilon(0).margin(1e-9));
}

TEST_CASE("Degree k converges with order k + 1 in L2") {
  const std::string shape = GENERATE("box", "ball");
  const int d = GENERATE(1, 2, 3), k = GENERATE(1, 2, 3, 4);
  CAPTURE(shape, d, k);
  // The wave is far from constant on the sphere, and the flow through it shows its shape.
  const char* wave = d == 1   ? "sin(2 * x + 1)"
                     : d == 2 ? "sin(x + 1) * cos(y)"
                              : "sin(x + 1) * cos(y - z / 2)";
  const int coarse = d < 3 ? 8 : k == 1 ? 6 : 3;
  std::vector<double> errors;
  for (const int n : {coarse, 2 * coarse}) {
    Solver solver(steady_wave, {{"mesh.shape", shape},
                                {shape == "ball" ? "mesh.dimension" : "time.start",
                                 shape == "ball" ? text(d) : "0"},
                                {"mesh.cells", shape == "ball" ? text(n) : cells(d, n)},
                                {"space.degree", text(k)},
                                {"equation.exact", wave}});
    errors.push_back(l2_error(solver.run()));
  }
  CHECK(std::log2(errors[0] / errors[1]) > k + 0.8);
}

TEST_CASE("Curved cells keep the order where u = 0 holds on the true sphere alone") {
  const int d = GENERATE(2, 3), k = GENERATE(1, 2, 3, 4);
  CAPTURE(d, k);
  const int coarse = d < 3 ? 8 : k == 1 ? 6 : 3;
  std::vector<double> errors;
  for (const int n : {coarse, 2 * coarse}) {
    Solver solver(steady_wave, {{"mesh.shape", "ball"},
                                {"mesh.dimension", text(d)},
                                {"mesh.cells", text(n)},
                                {"space.degree", text(k)},
                                {"boundary.default.dirichlet", "0"},
                                {"equation.manufacture", "false"},
                                {"equation.flux", "p"},
                                {"define.r2", d == 2 ? "x^2 + y^2" : "x^2 + y^2 + z^2"},
                                {"equation.exact", "exp(r2) - exp(1)"},
                                {"equation.source", "-(" + text(2 * d) + " + 4 * r2) * exp(r2)"}});
    errors.push_back(l2_error(solver.run()));
  }
  CHECK(std::log2(errors[0] / errors[1]) > k + 0.7);
}

TEST_CASE("The error at the end falls with rtol and stays within ten times it") {
  const std::string problem = GENERATE(as<std::string>(), R"toml(
mesh = { shape = "ball", dimension = 2, cells = 8 }
equation = { flux = "p / sqrt(0.25 + dot(p, p))", initial = "1 - x^2 - y^2" }
time.end = 0.3)toml",
                                       R"toml(
mesh = { shape = "box", cells = [30] }
equation = { flux = "0.1 * exp(u) * p", storage = "u + u^3", source = "sin(9 * t + x)", initial = "x" }
boundary = { xmin.dirichlet = "sin(7 * t)", xmax.inflow = "0.1 * exp(1) * cos(t) + 1 - u" }
time.end = 3)toml");
  const auto solve = [&](const Keys& keys) { return Solver(problem, keys).run().solution(); };
  const std::vector<double> reference = solve({{"time.rtol", "1e-12"}, {"time.stages", "7"}});
  std::vector<double> errors;
  for (int digits = 3; digits <= 9; ++digits) {
    const double rtol = std::pow(10.0, -digits);
    errors.push_back(relative_error(solve({{"time.rtol", text(rtol)}}), reference));
    CAPTURE(problem, rtol, errors);
    CHECK(errors.back() <= 10 * rtol);
    if (errors.size() > 2) CHECK(errors.back() < errors[errors.size() - 3]);
  }
  CHECK(errors.back() < 1e-4 * errors.front());
}

TEST_CASE("Every family of methods adapts its steps to the tolerance") {
  const auto [method, stages] = GENERATE(table<std::string, int>({{"radau", 2},
                                                                  {"radau", 9},
                                                                  {"lobatto3c", 3},
                                                                  {"lobatto3c", 5},
                                                                  {"sdirk", 3},
                                                                  {"sdirk", 5}}));
  CAPTURE(method, stages);
  Solver solver(decaying_sine,
                {{"time.method", method}, {"time.stages", text(stages)}, {"time.rtol", "1e-6"}});
  CHECK(solver.run().report("centre") == Approx(std::exp(-0.1 * pi * pi)).epsilon(1e-5));
}

TEST_CASE("Storage, capacity and their mixture give the same solution", "[kernels]") {
  const std::string plate = R"toml(
mesh = { shape = "box", cells = [14, 14] }
equation = { flux = "(1 + u / 2) * p", exact = "exp(-t) * sin(2 * x + y)", manufacture = true }
time = { end = 0.5, rtol = 1e-7 }
)toml";
  const Keys keys = GENERATE(
      Keys{{"equation.storage", "u + u^3"}}, Keys{{"equation.capacity", "1 + 3 * u^2"}},
      Keys{{"equation.storage", "u + u^3"},
           {"region.right.where", "x > 0.5"},
           {"region.right.capacity", "1 + 3 * u^2"}},
      Keys{{"equation.capacity", "1 + x"}}, Keys{{"equation.capacity", "max(x - 0.5, 0)"}});
  CAPTURE(keys.back().second);
  Solver solver(plate, keys);
  CHECK(l2_error(solver.run()) < 3e-5);
  CHECK(solver.statistic("steps") < 30);
  CHECK(relative_imbalance(solver) < 1e-6);
}

TEST_CASE("The flows through the boundary parts are those of the closed form") {
  // u = t + (x - 1/4)^2 / 2 stores 1 a unit of time: 1/4 enters at x = 0 and 3/4 at x = 1.
  Solver solver(R"toml(
mesh = { shape = "box", cells = [5, 3] }
equation = { flux = "p", initial = "(x - 0.25)^2 / 2" }
boundary = { xmin.dirichlet = "t + 1 / 32", xmax.inflow = "0.75", default.inflow = "0" }
time.end = 2)toml");
  solver.run();
  for (const auto& [part, expected] : {std::pair("xmin", 0.25), {"xmax", 0.75}, {"default", 0.0}}) {
    double total = 0, rate = 0;
    solver.call(paraflux_solver_flow, part, &total, &rate);
    CHECK(total == Approx(2 * expected).margin(1e-7));
    CHECK(rate == Approx(expected).margin(1e-7));
  }
  CHECK(solver.statistic("balance.stored") == Approx(2).epsilon(1e-7));
}

TEST_CASE("Krylov counts stay flat under refinement and long steps", "[kernels]") {
  const auto cycles = [](int n, double tau) {
    Solver solver(R"toml(
mesh = { shape = "ball", dimension = 2 }
equation = { flux = "if(norm([x - 0.2, y]) < 0.4, 1000, 1) * p", source = "1", initial = "0" }
time = { stages = 3, rtol = 1e-6 })toml",
                  {{"mesh.cells", text(n)}, {"time.step", text(tau)}, {"time.end", text(tau)}});
    return solver.run().statistic("linear_iterations");
  };
  const double base = cycles(16, 0.01);
  CHECK(cycles(64, 0.01) <= 1.5 * base);
  CHECK(cycles(64, 1e4) <= 1.5 * base);
}

TEST_CASE("Every sample mesh carries a linear solution exactly") {
  const std::filesystem::path folder = PARAFLUX_SOURCE_DIR "/../shared/meshes";
  if (!std::filesystem::exists(folder)) {
    SKIP("there are no sample meshes");
  }
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().extension() != ".msh") continue;
    for (const int k : {1, 2, 3}) {
      CAPTURE(entry.path().filename(), k);
      Keys keys = {
          {"mesh.file", entry.path().string()}, {"space.degree", text(k)}, {"define.line", "x"}};
      const std::string problem = R"toml(
equation = { flux = "p / sqrt(1 + dot(p, p))", source = "1", initial = "line" }
boundary.default.dirichlet = "line + t"
time = { end = 0.5, rtol = 1e-10 })toml";
      const std::array<const char*, 3> lines = {"2 * x", "2 * x - y", "2 * x - y + z / 2"};
      keys.back().second = lines.at(Solver(problem, keys).count("dimension") - 1);
      CHECK(std::sqrt(Solver(problem, keys).run().integrate("(u - line - t)^2")) < 1e-10);
    }
  }
}
