// Small problems of every kind through the C API, for the sanitizers. With an argument, several
// threads solve each at once, and must get the digits of one.
#include <paraflux.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <thread>
#include <vector>

namespace {

struct Stop {
  const char* name;
  std::string text;  // with report.r
  double expected, tolerance;
  bool in_batches = false;
};

const std::string decay = R"(
  equation = { flux = 'p', initial = 'sin(pi * x)' }
  boundary = { xmin.dirichlet = 0, xmax.dirichlet = 0, default.inflow = 0 }
  time = { end = 0.1, rtol = 1e-3 }
  report.r.integral = 'u * pi / 2'
)";
const double peak = std::exp(-M_PI * M_PI / 10);

const std::vector<Stop> stops = {
    {"a line", decay + "mesh = { shape = 'box', cells = [9] }", peak, 2e-3},
    {"multigrid", decay + "mesh = { shape = 'box', cells = [21, 19] }", peak, 2e-3},
    {"a cube", decay + "mesh = { shape = 'box', cells = [5, 2, 1] }", peak, 5e-3},
    {"the assembled path",
     decay + "mesh = { shape = 'box', cells = [7, 3] }\nsolver.linear = 'assembled'", peak, 2e-3},
    {"workers", decay + "mesh = { shape = 'box', cells = [21, 19] }\nsolver.threads = 2", peak,
     2e-3},
    {"adaptation", decay + "mesh = { shape = 'box', cells = [2, 2] }\nspace.rtol = 1e-3", peak,
     5e-3},
    {"latent heat on a disk", R"(
      mesh = { shape = 'ball', dimension = 2, cells = 2 }
      equation = { flux = 'p', storage = 'u + tanh(20 * (u - 0.5))', source = 1, initial = 0 }
      boundary.default.inflow = 0
      time = { end = 1.5, rtol = 1e-3 }
      report.r.max = 'u')",
     0.5, 1e-2},
    {"a contact and a bound", R"toml(
      mesh = { shape = 'box', cells = [4, 1] }
      equation = { flux = 'p', initial = 0, lower = 0 }
      region = { a.where = 'x < 0.5', b.where = 'x > 0.5' }
      interface.joint = { between = ['a', 'b'], flow = 'from(u) - to(u)' }
      boundary = { xmin.dirichlet = 0, xmax.dirichlet = 2, default.inflow = 0 }
      time = { end = 10, rtol = 1e-3 }
      report.r.at = [0.25, 0.5])toml",
     0.25, 1e-3},
    {"a periodic system", R"toml(
      mesh = { shape = 'box', cells = [5, 3], periodic = true }
      unknown.a = { flux = 'grad(a)', source = '-a', initial = '1 + sin(2 * pi * x)' }
      unknown.b = { source = 'a', initial = 0 }
      time = { end = 1, rtol = 1e-3 }
      report.r.integral = 'b')toml",
     1 - std::exp(-1.0), 2e-3},
    {"columns", R"toml(
      mesh = { shape = 'box', cells = [9] }
      space = { degree = 1, mass = 'lumped' }
      define.v = 0
      equation = { flux = 'p + v * u', storage = 'u + (v > 10) * u^3 + (v > 40) * tanh(999 * (u - 0.1))', initial = 0 }
      boundary = { xmin.inflow = 0, xmax.inflow = '2 * t' }
      time.rtol = 1e-3
      report.r.integral = 'u')toml",
     1, 1e-3, true},
};

void require(bool holds, const Stop& stop, const char* otherwise) {
  if (holds) return;
  std::fprintf(stderr, "%s: %s\n", stop.name, otherwise);
  std::_Exit(EXIT_FAILURE);
}

double solve(const paraflux_problem* problem, const Stop& stop) {
  paraflux_solver* solver = nullptr;
  double value = 0;
  const bool failed = paraflux_solver_create(problem, &solver) || paraflux_solver_run(solver) ||
                      paraflux_solver_report(solver, "r", &value);
  require(!failed, stop, paraflux_last_error());
  paraflux_solver_destroy(solver);
  require(std::abs(value - stop.expected) < stop.tolerance, stop, "it misses its closed form");
  return value;
}

/// Columns of one problem, of which some need upwinding and some the general stepper.
double advance_columns(const paraflux_problem* problem, const Stop& stop) {
  std::vector<paraflux_solver*> solvers(11);
  double speed = 0, value = 0;
  for (paraflux_solver*& solver : solvers) {
    const bool failed = paraflux_solver_create(problem, &solver) ||
                        paraflux_solver_set_parameter(solver, "v", speed += 4);
    require(!failed, stop, paraflux_last_error());
  }
  const bool failed = paraflux_solver_advance_all(solvers.data(), 11, 0.5, nullptr) ||
                      paraflux_solver_advance(solvers[0], 1) ||
                      paraflux_solver_report(solvers[0], "r", &value);
  require(!failed, stop, paraflux_last_error());
  for (paraflux_solver* solver : solvers) paraflux_solver_destroy(solver);
  require(std::abs(value - stop.expected) < stop.tolerance, stop, "it misses its closed form");
  return value;
}

}  // namespace

int main(int argc, char**) {
  for (const Stop& stop : stops) {
    paraflux_problem* problem = nullptr;
    const int status = paraflux_problem_parse(stop.text.c_str(), &problem);
    require(status == PARAFLUX_OK, stop, paraflux_last_error());
    const auto work = stop.in_batches ? advance_columns : solve;
    // The threads come first, so that they also race for what is set up on first need.
    std::vector<double> values(argc > 1 ? 2 : 0);
    std::vector<std::thread> threads;
    threads.reserve(values.size());
    for (double& value : values) threads.emplace_back([&] { value = work(problem, stop); });
    for (std::thread& thread : threads) thread.join();
    const double alone = work(problem, stop);
    for (const double value : values) require(value == alone, stop, "threads change the digits");
    paraflux_problem_destroy(problem);
    std::printf("%s: %.6f\n", stop.name, alone);
  }
}
