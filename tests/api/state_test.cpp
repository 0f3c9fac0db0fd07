// A solver's state in a host's hands: snapshots, clones, many solvers, tables, laws and warnings.
#include <malloc.h>

#include <cmath>
#include <fstream>
#include <thread>

#include "tests/api/host.h"
#include "tests/support/catch.h"

using namespace host;
using Catch::Contains;
using Catch::StartsWith;
using Numbers = std::vector<double>;

namespace {

const char* const column_of_soil = R"toml(
mesh = { shape = "box", cells = [30] }
space = { degree = 1, mass = "lumped" }
define.supply = 1
equation = { flux = "(1 + u^2) * p", storage = "u + u^3", initial = "x" }
boundary = { xmin.dirichlet = 0, xmax.inflow = "supply - u" }
time.rtol = 1e-3
report.top = { at = [1] }
)toml";

using Snapshot = std::unique_ptr<paraflux_snapshot, client::Destroy>;

Snapshot snapshot_of(const Solver& solver) {
  return Snapshot(result_of<paraflux_snapshot*>(paraflux_solver_snapshot, solver.get()));
}

/// All that a stretch of the run leaves behind.
Numbers trace_of(Solver& solver, double supply, double t) {
  Numbers found = solver.advance(t / 2).set("supply", supply).advance(t).solution();
  found.insert(found.end(),
               {solver.statistic("steps"), solver.statistic("newton_iterations"),
                solver.balance("stored"), solver.flow("xmax").total, solver.report("top")});
  return found;
}

std::size_t heap_bytes() {
  const struct mallinfo2 heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

}  // namespace

TEST_CASE("A rewound solver and a clone repeat a stretch to the bit") {
  const Keys keys = GENERATE(Keys{}, Keys{{"time.step", "0.01"}, {"time.stages", "2"}},
                             Keys{{"solver.linear", "assembled"}},
                             Keys{{"mesh.cells", "[70, 70]"},
                                  {"boundary.default.inflow", "0"},
                                  {"report.top.at", "[1, 0.5]"}});
  Solver solver(column_of_soil, keys);
  const Snapshot snapshot = snapshot_of(solver.advance(0.02));
  const Numbers first = trace_of(solver, 2, 0.1);
  trace_of(solver, -5, 0.3);
  solver.call(paraflux_solver_rewind, snapshot.get());
  CHECK(solver.time() == 0.02);
  Solver clone(result_of<paraflux_solver*>(paraflux_solver_clone, solver.get()));
  CHECK((trace_of(solver, 2, 0.1) == first));
  CHECK((trace_of(clone, 2, 0.1) == first));
  CHECK((trace_of(clone.call(paraflux_solver_rewind, snapshot.get()), 2, 0.1) == first));
  CHECK_THAT(outcome(paraflux_solver_rewind(Solver(column_of_soil).get(), snapshot.get())),
             StartsWith("bad_argument") && Contains("another problem"));
}

TEST_CASE("A rewind to the start forgets what Newton has learnt") {
  Solver solver(R"toml(
    mesh = { shape = "box", cells = [36, 36] }
    space = { degree = 1, mass = "lumped" }
    equation = { flux = "u^4 * p", initial = "max(0, 1 - 20 * ((x - 0.5)^2 + (y - 0.5)^2))" }
    time.end = 1
  )toml");
  const Snapshot snapshot = snapshot_of(solver);
  const Numbers first = solver.advance(0.002).solution();
  CHECK((solver.call(paraflux_solver_rewind, snapshot.get()).advance(0.002).solution() == first));
}

TEST_CASE("A rewind cuts the history back, and a clone leaves it alone") {
  const Folder folder;
  Solver solver(column_of_soil, {{"output.history", folder / "h.csv"}, {"output.every", "0.25"}});
  const Snapshot snapshot = snapshot_of(solver.advance(0.3));
  solver.advance(1).call(paraflux_solver_rewind, snapshot.get()).advance(0.8);
  Solver(result_of<paraflux_solver*>(paraflux_solver_clone, solver.get())).advance(2);
  CHECK(column(folder / "h.csv", 0) == Numbers{0, 0.25, 0.5, 0.75});
}

TEST_CASE("Many solvers of one problem are small, and on any thread give the digits of one alone") {
  constexpr int count = 200;
  const Problem shared = problem(column_of_soil);
  std::vector<Solver> solvers;
  solvers.reserve(count);
  const std::size_t before = heap_bytes();
  for (int i = 0; i < count; ++i) solvers.emplace_back(shared).advance(0.01);
  CHECK(heap_bytes() - before < count * std::size_t{30000});

  std::vector<Numbers> found(count);
  const auto work = [&](int first) {
    for (int i = first; i < count; i += 2) solvers[i].set("supply", i % 5).advance(0.02);
    for (int i = first; i < count; i += 2) found[i] = trace_of(solvers[i], i % 5 + 1, 0.2);
  };
  std::thread other(work, 1);
  work(0);
  other.join();
  for (int supply = 0; supply < 5; ++supply) {
    Solver alone(column_of_soil);
    const Numbers expected =
        trace_of(alone.advance(0.01).set("supply", supply).advance(0.02), supply + 1, 0.2);
    CHECK(std::count(found.begin(), found.end(), expected) == count / 5);
  }
}

TEST_CASE("A batch advances every solver, and names the first that fails") {
  const Problem shared = problem(decaying_sine);
  Solver first(shared), late(shared), last(shared);
  const std::vector batch = {first.get(), late.advance(0.06).get(), last.set("k", 2).get()};
  std::vector<int> statuses(3, -1);
  CHECK_THAT(outcome(paraflux_solver_advance_all(batch.data(), 3, 0.05, statuses.data())),
             StartsWith("bad_argument") && Contains("solver 1"));
  CHECK(statuses == std::vector<int>{PARAFLUX_OK, PARAFLUX_BAD_ARGUMENT, PARAFLUX_OK});
  CHECK(last.report("centre") == Approx(std::exp(-M_PI * M_PI / 10)).epsilon(1e-6));
  CHECK(outcome(paraflux_solver_advance_all(batch.data(), 3, 0.1, nullptr)) == "ok");
  CHECK((first.time() == 0.1 && late.time() == 0.1));
}

TEST_CASE("A host's law of two arguments serves as a conductivity") {
  // With k = 1 + a u, the steady state has u + a u^2 / 2 = (1 + a / 2) x.
  const paraflux_law_callback law = [](void*, int64_t count, const double* at, double* k,
                                       double* slopes) {
    for (int64_t i = 0; i < count; ++i) {
      k[i] = 1 + at[i] * at[count + i];
      slopes[i] = at[count + i];
      slopes[count + i] = at[i];
    }
  };
  const Problem wall = problem(R"toml(
    mesh = { shape = "box", cells = [10] }
    define.a = 2
    equation = { flux = "k(a, u) * p", initial = "x" }
    boundary.default.dirichlet = "x"
    time.end = inf)toml");
  check(paraflux_problem_set_law(wall.get(), "k", 2, law, nullptr));
  CHECK(Solver(wall).run().evaluate("u", {0.5})[0] == Approx((std::sqrt(5) - 1) / 2));
  CHECK(paraflux_problem_set_law(wall.get(), "k", 1, nullptr, nullptr) == PARAFLUX_BAD_ARGUMENT);
  CHECK(paraflux_problem_set_law(wall.get(), "k", 0, law, nullptr) == PARAFLUX_BAD_INPUT);
}

TEST_CASE("A new solver sees a change to its problem, or to a file that the problem names") {
  const Folder folder;
  std::ofstream(folder / "k.csv") << "0,1\n1,2\n";
  const Problem shared = problem(column_of_soil, {{"table.k.file", folder / "k.csv"}});
  Solver first(shared);
  std::ofstream(folder / "k.csv") << "0,1\n1,3\n";
  Solver second(shared);
  check(paraflux_problem_set_real(shared.get(), "define.supply", 7));
  CHECK(first.evaluate("k(1) + supply", {0}) == Numbers{3});
  CHECK(second.evaluate("k(1) + supply", {0}) == Numbers{4});
  CHECK(Solver(shared).evaluate("k(1) + supply", {0}) == Numbers{10});
}

TEST_CASE("A table is replaced from now on, and stays so in snapshots and checkpoints") {
  const Keys keys = {{"table.g", "{ x = [0, 1], y = [1, 1] }"}, {"equation.flux", "g(t) * p"}};
  const Numbers x = {0, 0.5, 1}, y = {3, 3, 3};
  const auto sine = [](double kt) { return Approx(std::exp(-M_PI * M_PI * kt)).epsilon(1e-6); };
  const Folder folder;
  Solver solver(decaying_sine, keys), later(decaying_sine, keys);
  const Snapshot before = snapshot_of(solver.advance(0.04));
  solver.call(paraflux_solver_set_table, "g", x.data(), y.data(), 3).advance(0.05);
  solver.call(paraflux_solver_save, (folder / "state").c_str());
  CHECK(solver.run().report("centre") == sine(0.04 + 3 * 0.06));
  CHECK(solver.balance("imbalance") == Approx(0).margin(1e-8));
  later.call(paraflux_solver_restore, (folder / "state").c_str());
  CHECK(later.run().report("centre") == sine(0.04 + 3 * 0.06));
  CHECK_THAT(outcome(paraflux_solver_set_table(solver.get(), "g", y.data(), x.data(), 3)),
             StartsWith("bad_input: table.g") && Contains("must rise"));
  CHECK(solver.call(paraflux_solver_rewind, before.get()).run().report("centre") == sine(0.1));
}

TEST_CASE("Without time.end a solver advances and steps, but does not run") {
  Solver solver(column_of_soil);
  CHECK(solver.advance(2).step().time() > 2);
  CHECK(solver.finished() == PARAFLUX_UNFINISHED);
  CHECK_THAT(outcome(paraflux_solver_run(solver.get())), StartsWith("bad_input: time.end"));
}

TEST_CASE("Expressions know the flux and the storage, unless the problem has those names") {
  Solver solver(column_of_soil);
  CHECK(solver.evaluate("flux", {0.5})[0] == Approx(1.25));
  CHECK(solver.integrate("storage") == Approx(0.75));
  CHECK(solver.integrate("dot(flux, normal)", "boundary") == Approx(1));
  CHECK(Solver(column_of_soil, {{"define.flux", "7"}}).evaluate("flux", {0.5})[0] == 7);
  Solver surface(R"toml(
    mesh = { shape = "box", cells = [2, 2] }
    equation = { energy = "sqrt(11 + dot(p, p))", initial = "3 * x + 4 * y" })toml");
  CHECK(surface.evaluate("flux[2]", {0.3, 0.4})[0] == Approx(4.0 / 6));
}

TEST_CASE("A warning of the set-up is listed at once, and logged once") {
  Solver solver(decaying_sine, {{"equation.flux", "0.01 * u"}});
  const std::vector<std::string> warnings = solver.names("warnings");
  REQUIRE(warnings.size() == 1);
  int lines = 0;
  const paraflux_log_callback count = [](void* sum, int, const char* line) {
    *static_cast<int*>(sum) += std::string(line).find("does not read p") != std::string::npos;
  };
  solver.call(paraflux_solver_set_log, PARAFLUX_LOG_WARNING, count, &lines).advance(0.01).run();
  CHECK(lines == 1);
  CHECK(solver.names("warnings").at(0) == warnings[0]);
}
