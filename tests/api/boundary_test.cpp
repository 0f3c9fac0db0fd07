// The library as a guest: misuse, callbacks, threads, traps, locales and memory.
#include <malloc.h>

#include <array>
#include <atomic>
#include <cfenv>
#include <cfloat>
#include <clocale>
#include <cmath>
#include <locale>
#include <thread>

#include "tests/api/host.h"
#include "tests/support/catch.h"

using namespace host;
using Catch::Contains;
using Catch::StartsWith;

namespace {

/// Large enough for the iterative solver.
const char* const surface = R"toml(
mesh = { shape = "box", cells = [48, 48] }
equation = { flux = "p / sqrt(0.25 + dot(p, p))", initial = "sin(pi * x) * sin(pi * y)" }
time = { end = 0.02, rtol = 1e-3 }
report.centre = { at = [0.5, 0.5] }
)toml";

template <typename Function>
void on_progress(Solver& solver, Function& function) {
  const paraflux_progress_callback callback = [](void* context, double t, double step) -> int {
    return (*static_cast<Function*>(context))(t, step);
  };
  solver.call(paraflux_solver_set_progress, callback, &function);
}

void collect(void* lines, int level, const char* line) {
  static_cast<std::vector<std::string>*>(lines)->push_back(std::to_string(level) + " " + line);
}

}  // namespace

TEST_CASE("The version is that of the header, and the key table has its columns") {
  CHECK(paraflux_version() == std::to_string(PARAFLUX_VERSION_MAJOR) + "." +
                                  std::to_string(PARAFLUX_VERSION_MINOR) + "." +
                                  std::to_string(PARAFLUX_VERSION_PATCH));
  const auto count = result_of<int64_t>(paraflux_key_count);
  std::string rtol;
  for (int64_t i = 0; i < count; ++i) {
    CHECK(!client::text_of(paraflux_key_text, i, "help").empty());
    if (client::text_of(paraflux_key_text, i, "name") == "time.rtol")
      rtol = client::text_of(paraflux_key_text, i, "default");
  }
  CHECK(std::stod(rtol) == 1e-6);
  int64_t length = 0;
  CHECK_THAT(outcome(paraflux_key_text(count, "name", nullptr, 0, &length)),
             Contains("out of range"));
  CHECK_THAT(outcome(paraflux_key_text(0, "nmae", nullptr, 0, &length)), Contains("\"name\""));
}

TEST_CASE("A null handle or pointer is a bad argument that names the function") {
  Solver solver(decaying_sine);
  double value = 0;
  CHECK(outcome(paraflux_solver_step(nullptr)) ==
        "bad_argument: paraflux_solver_step: solver is null");
  CHECK(outcome(paraflux_solver_cancel(nullptr)) ==
        "bad_argument: paraflux_solver_cancel: solver is null");
  CHECK_THAT(outcome(paraflux_problem_create(nullptr)), Contains("out is null"));
  CHECK_THAT(outcome(paraflux_problem_set(nullptr, "time.end", "1")), Contains("problem is null"));
  CHECK_THAT(outcome(paraflux_solver_time(solver.get(), nullptr)), Contains("t is null"));
  CHECK_THAT(outcome(paraflux_solver_report(solver.get(), nullptr, &value)),
             Contains("name is null"));
  CHECK_THAT(outcome(paraflux_solver_get_solution(solver.get(), nullptr, 101)),
             Contains("values is null"));
  paraflux_solver* made = solver.get();
  CHECK(paraflux_solver_create(nullptr, &made) == PARAFLUX_BAD_ARGUMENT);
  CHECK(made == nullptr);
  paraflux_solver_destroy(nullptr);
  paraflux_problem_destroy(nullptr);
}

TEST_CASE("A short buffer is left untouched, and the message gives the size") {
  Solver solver(decaying_sine);
  std::vector<double> values(100, 7);
  CHECK_THAT(outcome(paraflux_solver_get_solution(solver.get(), values.data(), 100)),
             StartsWith("bad_argument") && Contains("101 is needed"));
  CHECK(values == std::vector<double>(100, 7));
  std::array<char, 7> text{};
  int64_t length = 0;
  CHECK(paraflux_solver_name(solver.get(), "reports", 0, text.data(), 6, &length) ==
        PARAFLUX_BAD_ARGUMENT);
  CHECK(length == 6);
  CHECK(text[0] == 0);
  check(paraflux_solver_name(solver.get(), "reports", 0, text.data(), 7, nullptr));
  CHECK(text.data() == std::string("centre"));
}

TEST_CASE("Wrong names, indices and values are refused, and the solver goes on") {
  Solver solver(decaying_sine);
  paraflux_solver* const s = solver.get();
  double value = 0;
  int64_t length = 0;
  std::vector<double> u = solver.solution();
  CHECK_THAT(outcome(paraflux_solver_report(s, "center", &value)),
             Contains("did you mean \"centre\""));
  CHECK_THAT(outcome(paraflux_solver_set_parameter(s, "conductivity", 1)),
             Contains("there are: k"));
  CHECK_THAT(outcome(paraflux_solver_set_parameter(s, "k", NAN)), StartsWith("bad_argument"));
  CHECK_THAT(outcome(paraflux_solver_set_field(s, "f", PARAFLUX_AT_NODES, u.data(), 101)),
             Contains("has none"));
  CHECK_THAT(outcome(paraflux_solver_name(s, "reports", -1, nullptr, 0, &length)),
             Contains("out of range"));
  CHECK_THAT(outcome(paraflux_solver_set_solution(s, u.data(), 100)), Contains("101 nodes"));
  CHECK_THAT(outcome(paraflux_solver_set_solution(s, u.data(), -1)), StartsWith("bad_argument"));
  u[3] = INFINITY;
  CHECK_THAT(outcome(paraflux_solver_set_solution(s, u.data(), 101)), Contains("index 3"));
  CHECK_THAT(outcome(paraflux_solver_advance(s, -1)), StartsWith("bad_argument"));
  CHECK_THAT(outcome(paraflux_solver_advance(s, NAN)), StartsWith("bad_argument"));
  CHECK_THAT(outcome(paraflux_solver_integrate(s, "u +", nullptr, &value)),
             StartsWith("bad_input") && Contains("^"));
  CHECK(solver.run().report("centre") == Approx(std::exp(-M_PI * M_PI / 10)).epsilon(1e-6));
  CHECK_THAT(outcome(paraflux_solver_step(s)), Contains("reached time.end"));
}

TEST_CASE("A fault of the problem is bad input that names its place") {
  CHECK_THAT(creation(decaying_sine, {{"time.rtoll", "1"}}),
             StartsWith("bad_input") && Contains("time.rtol"));
  CHECK_THAT(creation(decaying_sine, {{"equation.flux", "2 p"}}),
             StartsWith("bad_input") && Contains("equation.flux"));
  CHECK_THAT(creation(decaying_sine, {{"report.far.at", "[1.01]"}}),
             StartsWith("bad_input: report.far.at") && Contains("[1.01]"));
  CHECK_THAT(creation(decaying_sine, {{"time.stop_when", "u > 1"}}),
             StartsWith("bad_input") && Contains("time.stop_when"));
  CHECK_THAT(creation(decaying_sine, {{"equation.flux", "-p"}}),
             StartsWith("bad_input: equation.flux") && Contains("not elliptic") &&
                 Contains("eigenvalue -1"));
  const Problem valid = problem(decaying_sine);
  check(paraflux_problem_set_communicator(valid.get(), 0));
  paraflux_solver* solver = nullptr;
  CHECK_THAT(outcome(paraflux_solver_create(valid.get(), &solver)), Contains("needs MPI"));
}

TEST_CASE("Progress follows every step, may read the solver, and cancels it") {
  Solver solver(decaying_sine);
  double covered = 0;
  int calls = 0;
  auto watch = [&](double t, double step) {
    covered += step;
    CHECK(solver.time() == t);
    CHECK(solver.report("centre") == Approx(std::exp(-M_PI * M_PI * t)).epsilon(1e-6));
    CHECK_THAT(outcome(paraflux_solver_step(solver.get())), Contains("while its callback runs"));
    return ++calls == 2;
  };
  on_progress(solver, watch);
  CHECK_THAT(outcome(paraflux_solver_run(solver.get())), StartsWith("cancelled"));
  CHECK(solver.statistic("steps") == 2);
  solver.run();
  CHECK(calls == solver.statistic("steps"));
  CHECK(covered == Approx(0.1));
  CHECK(solver.solution() == Solver(decaying_sine).run().solution());
}

TEST_CASE("A callback may wait for a thread that uses, cancels and destroys solvers") {
  Solver solver(decaying_sine);
  double centre = 0;
  auto wait = [&](double, double) {
    std::thread([&] {
      centre = Solver(decaying_sine).report("centre");
      paraflux_solver_cancel(solver.get());
    }).join();
    return 0;
  };
  on_progress(solver, wait);
  CHECK(paraflux_solver_run(solver.get()) == PARAFLUX_CANCELLED);
  CHECK(centre == Approx(1));
}

TEST_CASE("A solver that its own callback destroys ends as cancelled") {
  auto* solver = result_of<paraflux_solver*>(paraflux_solver_create, problem(decaying_sine).get());
  const paraflux_progress_callback destroy = [](void* context, double, double) {
    paraflux_solver_destroy(static_cast<paraflux_solver*>(context));
    return 0;
  };
  check(paraflux_solver_set_progress(solver, destroy, solver));
  CHECK(paraflux_solver_run(solver) == PARAFLUX_CANCELLED);
}

TEST_CASE("A flux that lacks its gradient draws one warning") {
  std::vector<std::string> lines;
  Solver solver(decaying_sine, {{"equation.flux", "0.01 * u"}});
  solver.call(paraflux_solver_set_log, PARAFLUX_LOG_WARNING, collect, &lines).run();
  REQUIRE(lines.size() == 1);
  CHECK_THAT(lines[0], Contains("equation.flux does not read p"));
}

TEST_CASE("The log keeps to its level, and warns once of lost ellipticity") {
  const Keys keys = {{"equation.flux", "if(x < 0.002, -1e-6, 1) * p"},
                     {"equation.ellipticity", "warn"},
                     {"space.degree", "4"},
                     {"mesh.cells", "[100]"},
                     {"time.end", "1e-4"}};
  std::vector<std::string> lines;
  Solver solver(decaying_sine, keys);
  solver.call(paraflux_solver_set_log, PARAFLUX_LOG_WARNING, collect, &lines).run();
  REQUIRE(lines.size() == 1);
  CHECK_THAT(lines[0], StartsWith("1 equation.flux") && Contains("not elliptic"));
  CHECK(solver.statistic("eigenvalue.min") == Approx(-1e-6));
  lines.clear();
  solver.call(paraflux_solver_set_log, PARAFLUX_LOG_DEBUG, collect, &lines).restart().run();
  CHECK(lines.size() > solver.statistic("steps"));
}

TEST_CASE("Solvers on different threads give the digits of one alone, and errors of their own") {
  Solver alone(surface);
  while (alone.finished() == 0) alone.step();
  const double expected = alone.report("centre");
  std::array<double, 3> found{};
  std::array<std::string, 3> messages;
  std::vector<std::thread> threads;
  threads.reserve(found.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    threads.emplace_back([&, i] {
      Solver solver(surface);
      paraflux_solver_set_parameter(solver.get(), std::to_string(i).c_str(), 0);
      while (solver.finished() == 0) solver.step();
      found[i] = solver.report("centre");
      messages[i] = paraflux_last_error();
    });
  }
  for (std::size_t i = 0; i < found.size(); ++i) {
    threads[i].join();
    CHECK(found[i] == expected);
    CHECK_THAT(messages[i], Contains('"' + std::to_string(i) + '"'));
  }
}

TEST_CASE("A host's traps, rounding and flags neither reach the library nor change") {
  const Keys keys = {{"report.undefined.max", "log(u - 2) + 1 / (0 * u)"}};
  const double expected = Solver(surface, keys).run().report("centre");
  constexpr int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
  const auto is_hosts = [](int armed) {
    const volatile double smallest = DBL_MIN;
    return fegetexcept() == armed && std::fegetround() == FE_UPWARD && smallest / 4 > 0;
  };
  std::feclearexcept(FE_ALL_EXCEPT);
  std::fesetround(FE_UPWARD);
  feenableexcept(traps);
  const int armed = fegetexcept();  // some processors have no traps
  Solver solver(surface, keys);
  const double undefined = solver.report("undefined");
  const int flags = std::fetestexcept(FE_ALL_EXCEPT);
  bool in_callbacks = true;
  auto watch = [&](double, double) { return !(in_callbacks = in_callbacks && is_hosts(armed)); };
  on_progress(solver, watch);
  const int status = paraflux_solver_run(solver.get());
  const bool afterwards = is_hosts(armed);
  std::fesetenv(FE_DFL_ENV);
  CHECK(status == PARAFLUX_OK);
  CHECK(flags == 0);
  CHECK(in_callbacks);
  CHECK(afterwards);
  CHECK(std::isnan(undefined));
  CHECK(solver.report("centre") == expected);
}

TEST_CASE("A German locale changes no number that is read or written") {
  const Folder folder;
  const auto files = [&folder] {
    Solver(surface, {{"output.nodes", folder / "nodes.csv"},
                     {"output.history", folder / "history.csv"},
                     {"output.series", folder / "u.pvd"},
                     {"output.every", "0.015"}})
        .run();
    return contents(folder / "nodes.csv") + contents(folder / "history.csv") +
           contents(folder / "u.pvd") + contents(folder / "u_000001.vtu");
  };
  const std::string expected = files();
  const std::string build = "localedef -i de_DE -f ISO-8859-1 " + folder / "de_DE" + " 2>/dev/null";
  if (std::system(build.c_str()) != 0) {
    SKIP_WITHOUT_TOOL("locales");
  }
  setenv("LOCPATH", (folder / "").c_str(), 1);
  std::locale::global(std::locale("de_DE"));
  const bool same = files() == expected;
  const std::string point = std::localeconv()->decimal_point;
  std::locale::global(std::locale::classic());
  unsetenv("LOCPATH");
  CHECK(same);
  CHECK(point == ",");
}

TEST_CASE("1,000 rounds of create, solve and destroy do not grow the heap") {
  const auto rounds = [](int count) {
    for (int i = 0; i < count; ++i)
      Solver(decaying_sine, {{"time.rtol", "1e-3"}}).run().report("centre");
    const struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
  };
  const std::size_t before = rounds(50);
  CHECK(rounds(1000) < before + 16000);  // the smallest leak in a round would make 32,000 bytes
}
