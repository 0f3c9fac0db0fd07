#include <dlfcn.h>

#include "lib/assembled/nox_solver.h"
#include "lib/packages/aggregates.h"
#include "tests/assembled/grid.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;
using namespace paraflux::testing;

namespace {

constexpr auto on_trilinos = SolverSettings::Linear::assembled;

std::string entry(const std::string& name, const std::string& type, const std::string& value) {
  return fmt::format(R"(<Parameter name="{}" type="{}" value="{}"/>)", name, type, value);
}

std::string list(const std::string& name, const std::string& inner) {
  return fmt::format("<ParameterList name=\"{}\">{}</ParameterList>\n", name, inner);
}

struct Fixture {
  explicit Fixture(const GridOptions& options, SolverSettings::Linear linear = {},
                   const std::string& lists = "")
      : grid(options),
        solver(grid.layout,
               {linear, lists.empty() ? "" : scratch.write("a.xml", list("All", lists)), 1},
               statistics) {}

  /// Returns the iterations.
  int check_solve(Side side = Side::plain, double tolerance = 1e-11, double accuracy = 1e-7) {
    grid.assemble();
    solver.update(grid.jacobian);
    std::vector<double> x(grid.size());
    const AssembledSolver::Result result =
        solver.solve(grid.load(side).data(), tolerance, x.data(), side);
    CHECK(result.converged);
    CHECK(grid.error(x.data(), side) < accuracy);
    return result.iterations;
  }

  /// Solves J x + x^3 = J s + s^3, from far away.
  NoxOutcome check_newton() {
    const std::size_t owned = std::size_t(grid.layout.owned()) * grid.stages();
    const std::vector<double> load = grid.load(Side::plain), weights(grid.layout.size(), 1e6);
    const StageOperator linear(grid.layout, grid.jacobian);
    ExactJacobian tangent;
    NoxEquations equations;
    equations.residual = [&](const double* x, double* f) {
      std::vector<double> copy(x, x + grid.size());
      linear.apply(copy.data(), f);
      for (std::size_t k = 0; k < owned; ++k) {
        const double s =
            grid.solution(grid.global(k / grid.stages()), k % grid.stages(), Side::plain);
        f[k] += 1e3 * (std::pow(x[k], 3) - std::pow(s, 3)) - load[k];
      }
    };
    equations.linearise = [&](const double* x) {
      tangent = grid.jacobian;
      for (std::size_t k = 0; k < owned; ++k) {
        tangent.stiffness[grid.pattern.diagonals[k / grid.stages()] * grid.stages() +
                          k % grid.stages()] += 3e3 * x[k] * x[k];
      }
      solver.update(tangent);
    };
    Array<double> x(grid.size(), 0.0);
    const NoxOutcome outcome =
        solve_with_nox(equations, {grid.stages(), weights.data(), 1e-2, 60}, solver, x);
    if (outcome.converged) CHECK(grid.error(x.data()) < 1e-6);
    return outcome;
  }

  Scratch scratch;
  Statistics statistics;
  Grid grid;
  AssembledSolver solver;
};

/// The prolongation for a Laplacian keeps constants away from the boundary, and coarsens.
void check_aggregates() {
  GridOptions options;
  options.side = 30, options.tableau = radau_iia(1), options.tau = HUGE_VAL;
  const Grid grid(options);
  const SparseMatrix matrix = StageOperator(grid.layout, grid.jacobian).whole();
  const SmoothedAggregates p = smoothed_aggregates(matrix, grid.layout.halo, world()).value();
  const double coarse = world().sum(double(p.coarse_owned));
  CHECK(coarse > 900.0 / 12);
  CHECK(coarse < 900.0 / 4);
  double worst = 0;
  for (int row = 0; row < matrix.rows(); ++row) {
    double sum = 0;
    for (int k = p.starts[row]; k < p.starts[row + 1]; ++k)
      sum += p.columns[k] < coarse ? p.weights[k] : 9;
    if (matrix.starts[row + 1] - matrix.starts[row] == 5)
      worst = std::max(worst, std::abs(sum - 1));
  }
  CHECK(worst < 1e-6);
}

}  // namespace

TEST_CASE("The action of the Jacobian and of its transpose follow the formula") {
  GridOptions options;
  options.unknowns = 2, options.peclet = 3, options.drift = 0.4;
  options.has_capacity = GENERATE(false, true);
  const Side side = GENERATE(Side::plain, Side::transposed);
  const Grid grid(options);
  std::vector<double> x(grid.size()), y(grid.size());
  for (int k = 0; k < grid.layout.owned() * 3; ++k)
    x[k] = grid.solution(grid.global(k / 3), k % 3, side);
  StageOperator(grid.layout, grid.jacobian).apply(x.data(), y.data(), side);
  std::vector<double> expected = grid.load(side);
  y.resize(std::size_t(grid.layout.owned()) * 3);
  expected.resize(y.size());
  CHECK_THAT(y, Catch::Matchers::Approx(expected).margin(1e-9));
}

TEST_CASE("Decoupled factors invert stages that share their matrices, for any method") {
  GridOptions options;
  options.side = 40, options.peclet = 60;
  options.tableau = GENERATE(radau_iia(1), radau_iia(2), radau_iia(5), lobatto_iiic(4), sdirk(3));
  options.unknowns = GENERATE(1, 3);
  Fixture fixture(options);
  for (const Side side : {Side::plain, Side::transposed}) CHECK(fixture.check_solve(side) <= 3);
  CHECK(fixture.solver.method() == "decoupled LU");
}

TEST_CASE("Both paths solve with any convection, thin cells, units, drift and held rows") {
  GridOptions options;
  const int kind = GENERATE(range(0, 6));
  if (kind == 0) options.peclet = 1e4;
  if (kind == 1) options.anisotropy = 1e10;
  if (kind == 2) options.unknowns = 3, options.units = 1e-12;
  if (kind >= 3) options.drift = 5, options.has_capacity = kind == 4, options.tau = 1e-3;
  Fixture fixture(options, GENERATE(SolverSettings::Linear::automatic, on_trilinos));
  fixture.grid.holds = kind == 5;
  CAPTURE(kind);
  fixture.check_solve(Side::plain, 1e-13);
  fixture.check_solve(Side::transposed, 1e-13);
}

TEST_CASE("Factors stay accurate across an insulated layer of very thin cells") {
  GridOptions options;
  options.side = GENERATE(5, 9, 30), options.anisotropy = 1e12, options.is_insulated = true;
  Fixture fixture(options);
  CHECK(fixture.check_solve(Side::plain, 1e-15, 0.1) <= 6);
  CHECK(fixture.solver.method() == "decoupled LU");
}

TEST_CASE("Factors are kept while they serve, and renewed for another step or method") {
  Fixture fixture({});
  for (int step = 0; step < 5; ++step) fixture.check_solve();
  CHECK(fixture.statistics.hierarchies == 1);
  fixture.grid.options.tau *= 1.001;
  fixture.check_solve(Side::plain, 1e-4, 1e-2);
  CHECK(fixture.statistics.hierarchies == 1);
  fixture.grid.options.tau *= 5;
  CHECK(fixture.check_solve() <= 3);
  fixture.grid.options.tableau = radau_iia(2);
  CHECK(fixture.check_solve() <= 3);
  CHECK(fixture.statistics.hierarchies == 3);
}

TEST_CASE("A Jacobian that is not finite is reported, and the next one is solved") {
  Fixture fixture({}, GENERATE(SolverSettings::Linear::automatic, on_trilinos));
  fixture.grid.jacobian.stiffness[7] = std::nan("");
  fixture.solver.update(fixture.grid.jacobian);
  std::vector<double> x(fixture.grid.size());
  CHECK_FALSE(
      fixture.solver.solve(fixture.grid.load(Side::plain).data(), 1e-6, x.data()).converged);
  fixture.check_solve();
}

TEST_CASE("A user's list chooses the package") {
  const auto [name, inner] = GENERATE(
      table<std::string, std::string>({{"Amesos2", entry("Solver Type", "string", "KLU2")},
                                       {"Ifpack2", entry("fact: iluk level-of-fill", "int", "2")},
                                       {"Ifpack2", entry("Prec Type", "string", "ILUT")},
                                       {"MueLu", entry("coarse: max size", "int", "100")}}));
  GridOptions options;
  options.side = 20, options.peclet = 0.5;
  const std::string belos =
      GENERATE(std::string(), list("Belos", entry("Solver Type", "string", "BiCGStab")));
  Fixture fixture(options, on_trilinos, list(name, inner) + belos);
  fixture.check_solve(Side::plain);
  fixture.check_solve(Side::transposed);
  CHECK(fixture.solver.method() == name);
}

TEST_CASE("What Trilinos rejects is refused in its own words") {
  const auto [lists, words] = GENERATE(table<std::string, std::string>(
      {{list("NOX", list("Line Search", entry("Method", "string", "Guess"))), "Line Search"},
       {list("NOX", entry("Nonlinear Solver", "string", "Guess")), "Guess"},
       {list("Belos", entry("Maximum Iterations", "string", "many")), "Maximum Iterations"},
       {list("Belos", entry("Orthogonalization", "string", "Guess")), "ICGS"},
       {list("MueLu", entry("smoother: type", "string", "GUESS")), "GUESS"},
       {list("MueLu", entry("max levls", "int", "2")), "max levls"},
       {list("Ifpack2", entry("Prec Type", "string", "GUESS")), "GUESS"},
       {list("Amesos2", entry("Solver Type", "string", "guess")), "guess"},
       {list("Nox", ""), "\"Nox\" is none of the lists"},
       {"<Parameter", "a.xml"}}));
  const std::string& xml = lists;
  CHECK_THAT(failure([&] { const Fixture fixture({}, on_trilinos, xml); }),
             Catch::StartsWith("solver.parameters: ") && Catch::Contains(words));
}

TEST_CASE("NOX's directions and line searches find the root") {
  const auto search = [](const char* name) {
    return list("Line Search", entry("Method", "string", name));
  };
  const std::string nox =
      GENERATE_COPY(std::string(), search("Polynomial"), search("More'-Thuente"),
                    entry("Nonlinear Solver", "string", "Trust Region Based"),
                    list("Direction", entry("Method", "string", "Broyden")));
  CAPTURE(nox);
  CHECK(Fixture({}, on_trilinos, nox.empty() ? "" : list("NOX", nox)).check_newton().converged);
}

TEST_CASE("A user's status test that ends too early gives no wrong root") {
  const std::string test =
      entry("Test Type", "string", "NormF") + entry("Tolerance", "double", "1e30");
  CHECK_FALSE(
      Fixture({}, on_trilinos, list("NOX", list("Status Tests", test))).check_newton().converged);
}

TEST_CASE("MueLu's aggregates keep constants") {
  CHECK(muelu_loading() == Loading::shared);
  check_aggregates();
}

TEST_CASE("Beside a libcurl that MueLu cannot use, everything still solves", "[.][other curl]") {
  REQUIRE(dlopen("libcurl.so.4", RTLD_NOW | RTLD_NOLOAD) == nullptr);
  REQUIRE(dlopen(OTHER_CURL, RTLD_NOW | RTLD_GLOBAL) != nullptr);
  if (muelu_loading() == Loading::shared) SKIP("this MueLu needs no libcurl");
  CHECK(muelu_loading() == Loading::isolated);
  check_aggregates();
  GridOptions options;
  options.side = 100, options.tau = 1e-3;
  Fixture fixture(options, on_trilinos);
  fixture.check_solve(Side::plain, 1e-9, 1e-4);
  CHECK(fixture.solver.method() == "Ifpack2");
}
