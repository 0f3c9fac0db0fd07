// Events, on problems whose switching times have a closed form.
#include <cmath>

#include "tests/api/host.h"
#include "tests/support/catch.h"

using namespace host;
using Catch::Contains;
using Catch::StartsWith;
using Names = std::vector<std::string>;

namespace {

/// The rod stays uniform, with u' = power - u.
const char* const thermostat = R"toml(
mesh = { shape = "box", cells = [2] }
define = { power = 30, low = 19, high = 21 }
equation = { flux = "p", source = "power - u", initial = 20 }
boundary.default.inflow = 0
time = { end = 1, rtol = 1e-8 }
report.sensor = { at = [0.3] }
event.off = { when = "sensor > high", set = { power = 0 } }
event.on = { when = "sensor < low", set = { power = 30 } }
)toml";

/// u' = rate, which the events of each test change.
const char* const ramp = R"toml(
mesh = { shape = "box", cells = [2] }
define = { rate = 1, count = 0, limit = 0.25 }
equation = { flux = "p", source = "rate", initial = 0 }
boundary.default.inflow = 0
time.end = 10
report.level = { integral = "u" }
)toml";

void check_thermostat(const Solver& solver, double accuracy) {
  double t = std::log(10.0 / 9);
  int64_t index = 0;
  for (; t < 1; ++index) {
    CHECK(solver.names("events").at(index) == (index % 2 == 0 ? "off" : "on"));
    CHECK(solver.event_time(index) == Approx(t).margin(accuracy).epsilon(0));
    t += index % 2 == 0 ? std::log(21.0 / 19) : std::log(11.0 / 9);
  }
  CHECK(solver.count("events") == index);
}

double parameter(const Solver& solver, const char* name) {
  return result_of<double>(paraflux_solver_get_parameter, solver.get(), name);
}

}  // namespace

TEST_CASE("A thermostat switches at the times of the closed form, to the tolerance") {
  const double rtol = GENERATE(1e-3, 1e-6, 1e-9);
  std::ostringstream text;
  text << rtol;
  Solver solver(thermostat, {{"time.rtol", text.str()}});
  check_thermostat(solver.run(), 10 * rtol);
}

TEST_CASE("Events come alike with fixed steps, single steps and short advances") {
  check_thermostat(Solver(thermostat, {{"time.step", "0.03"}, {"time.stages", "3"}}).run(), 1e-6);
  Solver stepped(thermostat), advanced(thermostat);
  while (stepped.finished() == 0) stepped.step();
  check_thermostat(stepped, 1e-7);
  for (int i = 1; i <= 37; ++i) advanced.advance(i / 37.0);
  check_thermostat(advanced, 1e-7);
}

TEST_CASE("Events go on through a checkpoint, and a restart undoes them") {
  const Folder folder;
  const std::string path = folder / "state";
  Solver first(thermostat), second(thermostat);
  first.advance(0.15).call(paraflux_solver_save, path.c_str());
  second.call(paraflux_solver_restore, path.c_str());
  CHECK(parameter(second, "power") == 0);
  check_thermostat(second.run(), 1e-7);
  second.call(paraflux_solver_restore, path.c_str()).restart();
  CHECK((parameter(second, "power") == 30 && second.count("events") == 0));
  check_thermostat(second.run(), 1e-7);
}

TEST_CASE("A condition on the time fires each time that it turns true") {
  const auto [when, times] = GENERATE(table<std::string, std::vector<double>>(
      {{"t >= 2.5", {2.5}},
       {"t > 3", {3}},
       {"t == 4.25", {4.25}},
       {"t >= 0", {0}},
       {"t > 0", {0}},
       {"mod(t, 4) > 1 and mod(t, 4) < 1.001", {1, 5, 9}}}));
  CAPTURE(when);
  Solver solver(
      ramp,
      {{"event.e.when", when}, {"event.e.set", "{ rate = 'rate + 1' }"}, {"time.stops", "[3, 5]"}});
  REQUIRE(solver.run().count("events") == static_cast<int64_t>(times.size()));
  double level = 10;
  for (std::size_t i = 0; i < times.size(); ++i) {
    CHECK(solver.event_time(i) == Approx(times[i]).margin(1e-12).epsilon(0));
    level += 10 - times[i];
  }
  CHECK(solver.report("level") == Approx(level).epsilon(1e-6));
}

TEST_CASE("An event may move its own threshold, and set off another") {
  Solver solver(ramp, {{"event.notch.when", "level > limit"},
                       {"event.notch.set", "{ limit = 'level + 0.25', count = 'count + 1' }"},
                       {"event.halt.when", "count >= 3"},
                       {"event.halt.set", "{ rate = 0 }"}});
  CHECK(solver.run().names("events") == Names{"notch", "notch", "notch", "halt"});
  CHECK(solver.event_time(3) == solver.event_time(2));
  CHECK(solver.report("level") == Approx(0.75).epsilon(1e-5));
}

TEST_CASE("A host's change sets off an event, and so does a start beyond the threshold") {
  Solver solver(thermostat);
  solver.advance(0.01).set("high", 20).advance(0.02);
  CHECK((solver.names("events") == Names{"off"} && solver.event_time(0) == 0.01));
  CHECK(Solver(thermostat, {{"equation.initial", "25"}}).advance(0.1).report("sensor") ==
        Approx(25 * std::exp(-0.1)));
}

TEST_CASE("A run is not steady while an event is still to come") {
  Solver solver(ramp, {{"equation.source", "rate - u"},
                       {"time.end", "inf"},
                       {"event.late.when", "t > 1e6"},
                       {"event.late.set", "{ rate = 3 }"}});
  CHECK(solver.run().finished() == PARAFLUX_STEADY);
  CHECK(solver.report("level") == Approx(3).epsilon(1e-5));
}

TEST_CASE("A thermostat without a gap chatters, which is an error that names the events") {
  const Keys keys =
      GENERATE(Keys{{"define.low", "21"}}, Keys{{"define.low", "21"}, {"time.rtol", "1e-2"}},
               Keys{{"define.low", "21"}, {"equation.source", "power - 15"}},
               Keys{{"define.low", "20"}, {"define.high", "20"}});
  Solver solver(thermostat, keys);
  CHECK_THAT(outcome(paraflux_solver_run(solver.get())),
             StartsWith("solve_failed: event.off, event.on") && Contains("chatter"));
  CHECK(solver.count("events") < 2000);
}

TEST_CASE("An event that sets what is no parameter, or reads u, is refused") {
  CHECK_THAT(creation(thermostat, {{"event.on.set", "{ powr = 1 }"}}),
             StartsWith("bad_input: event.on.set") && Contains("power"));
  CHECK_THAT(creation(thermostat, {{"event.on.when", "u < 1"}}),
             StartsWith("bad_input") && Contains("event.on.when"));
}
