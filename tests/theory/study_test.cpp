// Convergence studies through the C API.
#include <cmath>

#include "tests/api/host.h"
#include "tests/support/catch.h"

using namespace host;
using Catch::Contains;

namespace {

/// With no flow through the boundary, u stays constant in space, and u' = -k u.
const char* const decay = R"toml(
mesh = { shape = "box", cells = [2] }
define.k = 1
equation = { flux = "p", source = "-k * u", initial = 1 }
boundary.default.inflow = 0
time = { end = 1, stages = 1, step = 0.25 }
verify = { levels = 3, p = 3, q = 2.5 }
)toml";

std::vector<double> values(const Solver& solver, const char* name) {
  std::vector<double> found(
      result_of<int64_t>(paraflux_solver_study_values, solver.get(), name, nullptr, 0));
  check(paraflux_solver_study_values(solver.get(), name, found.data(), found.size(), nullptr));
  return found;
}

}  // namespace

TEST_CASE("The errors of backward Euler on u' = -k u are those of the closed form") {
  Solver solver(decay);
  const double k = 2;
  solver.set("k", k).call(paraflux_solver_verify, "time");
  REQUIRE(values(solver, "step") == std::vector{0.25, 0.125, 0.0625});
  for (int level = 0; level < 3; ++level) {
    const int steps = 4 << level;
    double largest = 0, cubes = 0;
    for (int n = 1; n <= steps; ++n) {
      const double error = std::pow(1 + k / steps, -n) - std::exp(-k * n / steps);
      largest = std::max(largest, error);
      cubes += (1 + k * k * k) * std::pow(error, 3) / steps;  // the rate's error is -k times it
    }
    CHECK(values(solver, "steps")[level] == steps);
    CHECK(values(solver, "l2")[level] == Approx(largest).epsilon(1e-7));
    CHECK(values(solver, "w1inf")[level] == Approx(largest).epsilon(1e-7));
    CHECK(values(solver, "max_regularity")[level] == Approx(std::cbrt(cubes)).epsilon(1e-6));
  }
  double observed = 0, predicted = 0;
  int missed = 1;
  check(paraflux_solver_study_order(solver.get(), "l2", &observed, &predicted, &missed));
  CHECK(observed == Approx(std::log2(values(solver, "l2")[1] / values(solver, "l2")[2])));
  CHECK((predicted == 1 && missed == 0));
  check(paraflux_solver_study_order(solver.get(), "energy", &observed, &predicted, &missed));
  CHECK((std::isnan(observed) && missed == 0));  // the gradient is round-off
  CHECK_THAT(client::text_of(paraflux_solver_study_text, solver.get()),
             Contains("No order can be measured in energy"));
}

TEST_CASE("A study leaves the run and its output alone") {
  const Folder folder;
  Solver solver(decay, {{"output.nodes", folder / "u.csv"},
                        {"output.checkpoint", folder / "state"},
                        {"output.history", folder / "history.csv"}});
  solver.call(paraflux_solver_verify, "space");
  CHECK(std::filesystem::is_empty(folder / ""));
  solver.step().call(paraflux_solver_verify, "time");
  CHECK(solver.time() == 0.25);
  CHECK(solver.run().solution()[0] == Approx(std::pow(1.25, -4)));
  CHECK(solver.statistic("steps") == 4);
}

TEST_CASE("A study logs its course, and can be cancelled") {
  for (const char* study : {"time", "space"}) {
    Solver solver(decay);
    int lines = 0, steps = 0;
    check(paraflux_solver_set_log(
        solver.get(), PARAFLUX_LOG_INFO,
        [](void* count, int, const char*) { ++*static_cast<int*>(count); }, &lines));
    check(paraflux_solver_set_progress(
        solver.get(),
        [](void* count, double, double) { return ++*static_cast<int*>(count) == 3 ? 1 : 0; },
        &steps));
    CHECK(paraflux_solver_verify(solver.get(), study) == PARAFLUX_CANCELLED);
    CHECK((steps == 3 && lines == 1));
    CHECK(outcome(paraflux_solver_verify(solver.get(), study)) == "ok");
    CHECK(lines >= 4);
  }
}

TEST_CASE("Wrong uses of a study are refused with their cause") {
  Solver solver(decay);
  double value = 0;
  int64_t length = 0;
  const auto read = [&](const char* name) {
    return outcome(paraflux_solver_study_values(solver.get(), name, &value, 1, &length));
  };
  CHECK_THAT(read("l2"), Contains("bad_argument") && Contains("no study"));
  CHECK_THAT(outcome(paraflux_solver_verify(solver.get(), "tme")), Contains("\"time\"?"));
  CHECK(paraflux_solver_verify(nullptr, "time") == PARAFLUX_BAD_ARGUMENT);
  solver.call(paraflux_solver_verify, "time");
  CHECK_THAT(read("l2"), Contains("too short"));
  CHECK((length == 3 && value == 0));
  CHECK_THAT(read("h1"), Contains("bad_argument"));

  const auto refusal = [](const char* study, const Keys& keys) {
    return outcome(paraflux_solver_verify(Solver(decay, keys).get(), study));
  };
  CHECK_THAT(refusal("time", {{"time.end", "inf"}}), Contains("bad_input: time.end"));
  CHECK_THAT(refusal("time", {{"time.step", "1e-9"}}), Contains("bad_input: time.step"));
  CHECK_THAT(refusal("space", {{"mesh.cells", "[9, 9]"}, {"verify.levels", "16"}}),
             Contains("bad_input: on mesh 17"));
}

TEST_CASE("A problem knows which keys are set") {
  const Problem made = problem(decay);
  const auto has = [&](const char* key) {
    return result_of<int>(paraflux_problem_has, made.get(), key) == 1;
  };
  CHECK((has("verify.levels") && has("verify") && has("boundary.default")));
  CHECK_FALSE((has("verify.plot") || has("output") || has("boundary.left")));
  CHECK_THROWS_WITH(has("verify.plto"), Contains("verify.plot"));
}
