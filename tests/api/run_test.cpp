// The course of a run: hosts' data, stops, output and checkpoints.
#include <algorithm>
#include <cmath>

#include "tests/api/host.h"
#include "tests/support/catch.h"

using namespace host;
using Catch::Contains;
using Catch::StartsWith;
using Numbers = std::vector<double>;

namespace {

constexpr double rate = M_PI * M_PI;

Approx sine_at(double t) { return Approx(std::exp(-rate * t)).epsilon(1e-6); }

/// Two unit squares side by side with the tags 1 and 2, between the edges 10 and 20.
Problem two_squares(const std::string& text) {
  const Numbers x = {2, 1, 0, 0, 1, 0, 2, 0, 0, 1, 1, 1};
  const std::vector<int64_t> cells = {1, 2, 5, 1, 4, 5, 2, 3, 0, 2, 0, 5}, cell_tags = {1, 1, 2, 2};
  const std::vector<int64_t> facets = {1, 4, 3, 0, 2, 5}, facet_tags = {10, 20, 30};
  Problem made = problem(text);
  check(paraflux_problem_set_mesh(made.get(), 2, x.data(), 12, 3, cells.data(), 12));
  check(paraflux_problem_set_cell_tags(made.get(), cell_tags.data(), 4));
  check(paraflux_problem_set_facet_tags(made.get(), 2, facets.data(), 6, facet_tags.data(), 3));
  return made;
}

const char* const wall = R"toml(
equation = { flux = "k * p", initial = "0" }
boundary = { 10.dirichlet = 0, 20.dirichlet = 1, default.inflow = 0 }
time.end = inf
report.joint = { at = [1, 0.3] }
)toml";

int count_in(const std::string& text, const std::string& word) {
  int count = 0;
  for (auto at = text.find(word); at != std::string::npos; at = text.find(word, at + 1)) ++count;
  return count;
}

Keys all_outputs(const Folder& folder, Keys keys) {
  keys.insert(keys.end(), {{"output.history", folder / "history.csv"},
                           {"output.series", folder / "u.pvd"},
                           {"output.nodes", folder / "nodes.csv"},
                           {"output.checkpoint", folder / "state"}});
  return keys;
}

}  // namespace

TEST_CASE("Two materials on a host's mesh conduct as resistances in series") {
  const Problem problem = two_squares(std::string(wall) + "define.k = 1\nregion.2.define.k = 3");
  Solver solver(problem);
  CHECK(solver.run().finished() == PARAFLUX_STEADY);
  CHECK(solver.report("joint") == Approx(0.75));
  CHECK(solver.flow("20").rate == Approx(0.75));
  CHECK(solver.flow("10").rate == Approx(-0.75));
  CHECK(solver.statistic("balance.stored") == Approx(0.375 + 0.875));
  CHECK(solver.statistic("balance.imbalance") == Approx(0).margin(1e-6));
  CHECK(solver.integrate("k", "2") == Approx(3));
  CHECK(solver.integrate("k * dot(p, normal)", "20") == Approx(0.75));
  CHECK(solver.integrate("u", "30") == Approx(0.75));
  CHECK(solver.set("2.k", 1).finished() == PARAFLUX_UNFINISHED);
  CHECK(solver.run().report("joint") == Approx(0.5));

  const Numbers x = solver.nodes();
  CHECK(Numbers(x.begin(), x.begin() + 12) == Numbers{2, 1, 0, 0, 1, 0, 2, 0, 0, 1, 1, 1});
  const std::vector<int64_t> cells = solver.cells();
  REQUIRE(cells.size() == 4 * 6);
  for (std::size_t first = 0; first < cells.size(); first += 6) {
    const int64_t* cell = &cells[first];
    CHECK(x[2 * cell[3]] == (x[2 * cell[0]] + x[2 * cell[1]]) / 2);
    CHECK(x[2 * cell[5] + 1] == (x[2 * cell[1] + 1] + x[2 * cell[2] + 1]) / 2);
  }
}

TEST_CASE("A host's field and table enter the equation, and the field can be replaced") {
  const Problem problem = two_squares(wall);
  const Numbers k = {1, 1, 3, 3}, swapped = {3, 3, 1, 1}, knots = {0, 1}, doubled = {0, 2};
  check(paraflux_problem_set_field(problem.get(), "k", PARAFLUX_ON_CELLS, k.data(), 4));
  check(paraflux_problem_set_table(problem.get(), "twice", knots.data(), doubled.data(), 2));
  Solver solver(problem);
  CHECK(solver.run().evaluate("twice(u)", {1, 0.5})[0] == Approx(1.5));
  CHECK_THAT(outcome(paraflux_solver_set_field(solver.get(), "k", PARAFLUX_ON_CELLS, k.data(), 3)),
             StartsWith("bad_input"));
  solver.call(paraflux_solver_set_field, "k", PARAFLUX_ON_CELLS, swapped.data(), 4);
  CHECK(solver.run().report("joint") == Approx(0.25));

  const Folder folder;
  solver.call(paraflux_solver_save, (folder / "state").c_str());
  Solver other(problem);
  other.call(paraflux_solver_restore, (folder / "state").c_str());
  CHECK(other.integrate("k", "1") == Approx(3));
  CHECK(other.finished() == PARAFLUX_STEADY);
}

TEST_CASE("A host lands on its times, changes the run, and starts again") {
  Solver solver(decaying_sine);
  CHECK(solver.advance(0.03).time() == 0.03);
  CHECK(solver.set("k", 2).advance(0.15).report("centre") == sine_at(0.03 + 2 * 0.12));
  CHECK(solver.finished() == PARAFLUX_REACHED_END);
  Numbers u = solver.solution();
  for (double& value : u) value *= std::exp(rate * 0.27);
  solver.call(paraflux_solver_set_solution, u.data(), u.size());
  CHECK(solver.advance(0.2).report("centre") == sine_at(0.1));

  CHECK(solver.restart().time() == 0);
  CHECK(solver.statistic("steps") == 0);
  CHECK(solver.run().solution() == Solver(decaying_sine, {{"define.k", "2"}}).run().solution());
  CHECK(solver.statistic("seconds.mesh") == 0);
}

TEST_CASE("Steps land on the stops, and pass a stop that is a rounding error away") {
  const Folder folder;
  Solver solver(decaying_sine,
                {{"time.stops", "[0.0123, 0.03, 0.05, 7]"}, {"output.history", folder / "h.csv"}});
  solver.advance(std::nextafter(0.03, 0)).advance(std::nextafter(0.05, 1)).run();
  const Numbers times = column(folder / "h.csv", 0);
  CHECK(times.size() == solver.statistic("steps") + 1);
  for (const double stop : {0.0, 0.0123, 0.03, 0.05, 0.1})
    CHECK(std::count(times.begin(), times.end(), stop) == 1);
  CHECK(solver.report("centre") == sine_at(0.1));
}

TEST_CASE("stop_when ends the run where it first holds, however briefly") {
  const double half_life = std::log(2) / rate;
  const auto [condition, expected] =
      GENERATE_COPY(table<std::string, double>({{"centre < 0.5", half_life},
                                                {"abs(centre - k / 2) < 1e-7", half_life},
                                                {"t > 0.0456 and t < 0.04560001", 0.0456},
                                                {"centre < 0.5 or t >= 0.0701", 0.0701},
                                                {"centre > 0.5", 0}}));
  CAPTURE(condition);
  Solver solver(decaying_sine, {{"time.stop_when", condition}});
  CHECK(solver.run().finished() == PARAFLUX_STOPPED);
  CHECK(solver.time() == Approx(expected).epsilon(1e-6));
  CHECK(solver.report("centre") == sine_at(expected));
  CHECK_THAT(outcome(paraflux_solver_advance(solver.get(), 1)), Contains("stop_when holds"));
}

TEST_CASE("Output between the steps has their accuracy, beside a condition that never holds") {
  const Folder folder;
  Solver watched(decaying_sine, all_outputs(folder, {{"output.every", "0.003"},
                                                     {"time.stop_when", "centre < 0"}}));
  CHECK(watched.run().finished() == PARAFLUX_REACHED_END);
  const Numbers times = column(folder / "history.csv", 0),
                centre = column(folder / "history.csv", 1);
  REQUIRE(times.size() == 35);
  for (std::size_t i = 0; i < times.size(); ++i) {
    CHECK(times[i] == std::min(3.0 * i / 1000, 0.1));
    CHECK(centre[i] == sine_at(times[i]));
  }
  CHECK(count_in(contents(folder / "u.pvd"), "<DataSet") == 35);
  CHECK(column(folder / "nodes.csv", 1) == watched.solution());
}

TEST_CASE("Output comes at the listed times, or else at the start and the end") {
  const Folder folder;
  Solver(decaying_sine, all_outputs(folder, {{"output.times", "[0.02, 0.05]"}})).run();
  CHECK(column(folder / "history.csv", 0) == Numbers{0.02, 0.05});

  Solver solver(decaying_sine, all_outputs(folder, {{"output.plot", folder / "u.png"},
                                                    {"boundary.default.dirichlet", "1"},
                                                    {"report.edge.at", "[0]"}}));
  CHECK(column(folder / "history.csv", 0).size() == 2);  // creating a solver cuts nothing
  solver.advance(0.05).call(paraflux_solver_write_output).call(paraflux_solver_write_output);
  CHECK(count_in(contents(folder / "u.pvd"), "<DataSet") == 2);
  CHECK(contents(folder / "u.png").substr(1, 3) == "PNG");
  const Numbers edge = column(folder / "history.csv", 2);
  CHECK(edge.front() == Approx(0).margin(1e-14));
  CHECK(edge.at(1) == Approx(1).epsilon(1e-14));
  CHECK_THAT(creation(decaying_sine, {{"output.nodes", folder / "u.png/nodes.csv"}}),
             StartsWith("bad_input: output.nodes"));
}

TEST_CASE("The history of a gradient flow has its energy") {
  const Folder folder;
  const Problem flow = problem(decaying_sine, {{"output.history", folder / "h.csv"}});
  check(paraflux_problem_unset(flow.get(), "equation.flux"));
  check(paraflux_problem_set(flow.get(), "equation.energy", "dot(p, p) / 2"));
  Solver(flow).run();
  CHECK_THAT(contents(folder / "h.csv"), StartsWith("t,centre,energy"));
  CHECK(column(folder / "h.csv", 2).back() * 4 / rate == sine_at(0.2));
}

TEST_CASE("A resumed run writes the files of an unbroken one") {
  const Folder whole, broken;
  const Keys keys =
      GENERATE(Keys{}, Keys{{"output.every", "0.007"}}, Keys{{"time.stop_when", "centre < 0.5"}});
  Solver(decaying_sine, all_outputs(whole, keys)).step().step().run();
  {
    Solver first(decaying_sine, all_outputs(broken, keys));
    CHECK(result_of<int>(paraflux_solver_resume, first.get()) == 0);
    first.step().step().call(paraflux_solver_cancel);
    CHECK(paraflux_solver_run(first.get()) == PARAFLUX_CANCELLED);
    std::filesystem::copy(broken / "state", broken / "early");
    first.run();  // as if killed after output that no checkpoint counts
    std::filesystem::rename(broken / "early", broken / "state");
  }
  for (int round = 0; round < 2; ++round) {
    Solver next(decaying_sine, all_outputs(broken, keys));
    CHECK(result_of<int>(paraflux_solver_resume, next.get()) == 1);
    next.run();
    for (const char* name : {"history.csv", "nodes.csv"}) {
      CHECK_THAT(column(broken / name, 1),
                 Catch::Matchers::Approx(column(whole / name, 1)).epsilon(1e-9));
    }
    CHECK(count_in(contents(broken / "u.pvd"), "<DataSet") ==
          count_in(contents(whole / "u.pvd"), "<DataSet"));
  }
}

TEST_CASE("A checkpoint brings the host's parameters back, and yields to an edited problem") {
  const Folder folder;
  const std::string path = folder / "state";
  Solver(decaying_sine).set("k", 2).run().call(paraflux_solver_save, path.c_str());
  Solver later(decaying_sine, {{"time.end", "0.15"}});
  CHECK(later.call(paraflux_solver_restore, path.c_str()).run().report("centre") == sine_at(0.3));
  Solver edited(decaying_sine, {{"time.end", "0.15"}, {"define.k", "4"}});
  CHECK(edited.call(paraflux_solver_restore, path.c_str()).run().report("centre") == sine_at(0.4));

  Solver other(decaying_sine, {{"mesh.cells", "[26]"}});
  CHECK_THAT(outcome(paraflux_solver_restore(other.get(), path.c_str())),
             StartsWith("bad_input") && Contains(path));
  std::filesystem::resize_file(path, 500);
  CHECK_THAT(outcome(paraflux_solver_restore(later.get(), path.c_str())),
             StartsWith("bad_input") && Contains(path));
  CHECK(later.time() == 0.15);
}

TEST_CASE("A blow-up fails near its time, with the last state readable and saved") {
  const Folder folder;
  const Keys keys = {{"equation.source", "u^2"},
                     {"equation.initial", "20"},
                     {"boundary.default.inflow", "0"},
                     {"time.rtol", "1e-5"},
                     {"output.checkpoint", folder / "state"}};
  Solver solver(decaying_sine, keys);
  CHECK_THAT(outcome(paraflux_solver_run(solver.get())), StartsWith("solve_failed"));
  CHECK(solver.time() == Approx(0.05).epsilon(1e-3));
  CHECK(std::isfinite(solver.report("centre")));
  CHECK(Solver(decaying_sine, keys)
            .call(paraflux_solver_restore, (folder / "state").c_str())
            .solution() == solver.solution());
}

TEST_CASE("Ellipticity that is lost on the way fails the solve with its place") {
  Solver solver(decaying_sine, {{"equation.flux", "(1 - t / 0.05) * p"},
                                {"time.step", "0.0501"},
                                {"time.stages", "1"},
                                {"mesh.cells", "[2]"}});
  CHECK_THAT(outcome(paraflux_solver_run(solver.get())),
             StartsWith("solve_failed") && Contains("t = 0.0501") && Contains("x = ") &&
                 Contains("eigenvalue -0.002"));
}
