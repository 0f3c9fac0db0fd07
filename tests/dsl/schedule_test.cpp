#include "dsl/schedule.h"

#include <cmath>
#include <random>

#include "dsl/interval.h"
#include "tests/dsl/fixture.h"
#include "tests/support/catch.h"

using namespace paraflux::dsl;
using namespace paraflux::dsl::test;

namespace {

Schedule schedule_of(Fixture& f, const std::string& text) {
  Schedule schedule(f.graph, {f.scalar(text)}, {0, 0}, {1, 1});
  schedule.set_parameters(f.parameters);
  return schedule;
}

std::vector<Switch> switches(const Schedule& schedule, double from, double to) {
  std::vector<Switch> all;
  while (const auto next = schedule.next_switch(from, to)) {
    const double smallest = std::numeric_limits<double>::min();  // subnormal times are skipped
    REQUIRE(next->after == (next->before == 0 ? smallest : std::nextafter(next->before, INFINITY)));
    REQUIRE(all.size() < 100);
    all.push_back(*next);
    from = next->after;
  }
  return all;
}

}  // namespace

TEST_CASE("a pulse switches at 5 and 5.01, however its condition is spelled") {
  for (const std::string condition :
       {"t > 5 and t < 5.01", "5 <= t <= 5.01", "not (t < 5 or t > 5.01)", "abs(t-5.005) < 0.005",
        "(t-5) * (t-5.01) < 0", "t^2 - 10.01*t + 25.05 < 0", "on", "x < 2 and on and u < 1",
        "exp(-((t - 5.005) / 0.005)^2) > exp(-1)", "max(5 - t, t - 5.01) < 0",
        "log(t - 5) < log(0.01)", "1 / (t - 5) > 100",
        "t / 49 > 5 / 49 and sqrt(t) < sqrt(5.01)"}) {
    for (const double to : {100.0, HUGE_VAL}) {
      INFO(condition << " up to " << to);
      Fixture f;
      f.parameter("start", 5);
      f.define("late", "t - start");
      f.define("on", "late > 0 and late < 0.01");
      const std::string text = "if(" + condition + ", 100, 0)";
      std::vector<Switch> jumps = switches(schedule_of(f, text), 0, to);
      jumps.erase(std::remove_if(jumps.begin(), jumps.end(), [](Switch s) { return !s.jump; }),
                  jumps.end());
      REQUIRE(jumps.size() == 2);
      CHECK(jumps[0].before == Approx(5).epsilon(1e-11));
      CHECK(jumps[1].before == Approx(5.01).epsilon(1e-11));
      CHECK(f.value(text, {0, {}, jumps[0].before}) == 0);
      CHECK(f.value(text, {0, {}, jumps[0].after}) == 100);
      CHECK(f.value(text, {0, {}, jumps[1].before}) == 100);
      CHECK(f.value(text, {0, {}, jumps[1].after}) == 0);
    }
  }
}

TEST_CASE("a square wave switches every half period, and follows its parameter") {
  Fixture f;
  f.parameter("w", 1);
  Schedule schedule = schedule_of(f, "sin(w * t) > 0");
  for (const double w : {3.0, 20.0}) {
    schedule.set_parameters({w});
    const std::vector<Switch> all = switches(schedule, -0.01, 10);
    REQUIRE(all.size() == static_cast<std::size_t>(10 * w / M_PI) + 1);
    for (std::size_t k = 0; k < all.size(); ++k) {
      CHECK(all[k].before == Approx(k * M_PI / w).epsilon(1e-14).margin(1e-300));
    }
    CHECK(schedule.next_switch(0.01, INFINITY).value_or(Switch{}).after == Approx(M_PI / w));
  }
}

TEST_CASE("kinks and the knots of a table are switches without a jump") {
  Fixture f;
  f.table("ramp", {1, 2, 3, 4}, {0, 0.1, 0.2, 0.2});
  const std::pair<std::string, std::vector<double>> cases[] = {
      {"min(t, 2) * x", {2}},        {"abs(t - 3)", {3}},      {"clamp(t, 1, 4)", {1, 4}},
      {"sqrt((t - 1)^2)", {1}},      {"ramp(t / 2)", {2, 6}},  {"ramp(5 - t)", {2, 4}},
      {"max(u, t) + (x < t)", {}},   {"sin(t) + exp(-t)", {}}, {"abs(u)", {}},
      {"sin(t) + cos(t) > 1.5", {}},
  };
  for (const auto& [text, times] : cases) {
    INFO(text);
    const std::vector<Switch> all = switches(schedule_of(f, text), 0, INFINITY);
    REQUIRE(all.size() == times.size());
    for (std::size_t k = 0; k < all.size(); ++k) {
      CHECK(all[k].after == Approx(times[k]).epsilon(1e-15));
      CHECK_FALSE(all[k].jump);
    }
  }
  const Schedule both = schedule_of(f, "min(t, 2) + (t >= 2)");
  CHECK(both.next_switch(0, 2).value_or(Switch{}).jump);
  CHECK_FALSE(both.next_switch(2, 3));
}

TEST_CASE("ordinary smooth data never shorten a step") {
  for (const char* text : {"sin(40 * t)", "exp(-t)", "345 * log10(1 + 8 * t)", "sqrt(t)", "x + u",
                           "t * (1 - t) * (t - 3)^2", "t^7", "exp(-t) * cos(9 * t) * sin(pi * x)",
                           "1 / (1 + t)", "t / (1 + t)", "tanh(t - 3)", "(1 + exp(x - t))^-2"}) {
    Fixture f;
    const Schedule schedule = schedule_of(f, text);
    for (const double from : {0.0, 0.37, 12.0}) {
      for (const double step : {1e-9, 0.01, 1.0, 1e4, HUGE_VAL}) {
        INFO(text << " from " << from << " by " << step);
        CHECK(schedule.visible_until(from, from + step) == from + step);
      }
    }
  }
}

TEST_CASE("a broad maximum is no pulse, wherever it falls in the step") {
  for (const char* text : {"t * exp(-t)", "exp(sin(t))", "1 / (1 + (t - 1)^2)"}) {
    Fixture f;
    const Schedule schedule = schedule_of(f, text);
    for (int i = 60; i < 160; ++i) {
      const double to = 0.01 * i + 0.3;
      CHECK(schedule.visible_until(0.01 * i, to) == to);
    }
  }
}

TEST_CASE("a step ends inside a narrow pulse, and later steps get past it") {
  for (const char* text :
       {"sin(t) + 1e-3 * exp(-((t - 5) / 1e-3)^2)", "1 / (1 + ((t - 5) / 1e-3)^2)",
        "cosh((t - 5) / 1e-3)^-2", "tanh((t - 5.001) / 1e-4) - tanh((t - 4.999) / 1e-4)",
        "exp(-((x - 0.5)^2 + (t - 5)^2) / 1e-6)", "if((x - 0.5)^2 + (t - 5)^2 < 1e-6, 1, 0)",
        "max(0, 1e-3 - abs(t - 5) - x)", "abs(1000 * (t - 5) - x + 0.5) > 0.1"}) {
    Fixture f;
    const Schedule schedule = schedule_of(f, text);
    for (const double to : {5.3, 10.0, 1e6, HUGE_VAL}) {
      INFO(text << " up to " << to);
      double t = schedule.visible_until(0, to);
      CHECK(t == Approx(5).margin(1e-3));
      for (int step = 0; step < 4 && t < to; ++step) t = schedule.visible_until(t, to);
      CHECK(t == to);
    }
  }
}

TEST_CASE("an enclosure holds every value in its span") {
  std::mt19937 random(3);
  const auto time = [&] { return static_cast<double>(random() % 8000) / 1000 - 4; };
  for (const std::string text : {"sin(t)",        "cos(3 * t)",
                                 "tan(t)",        "cosh(t)",
                                 "acos(t)",       "acosh(t)",
                                 "log(t)",        "erfc(t)",
                                 "t^2",           "t^-3",
                                 "t^-0.5",        "2^t",
                                 "t^t",           "t * (1 - t)",
                                 "(1 - t) / t",   "atan2(t, t - 1)",
                                 "atan2(1, t)",   "if(t < 1, -t, sign(t - 2))",
                                 "min(t, 1 - t)", "curve(t)"}) {
    Fixture f(1);
    f.table("curve", {-2, 0, 1, 3}, {0, 5, 1, 2}, Interpolation::pchip);
    const std::vector<Node> nodes{f.scalar(text), f.graph.derivative(f.scalar(text), {Input::t})};
    Enclosures enclosures(f.graph, {0}, {1});
    enclosures.set_parameters({});
    for (int trial = 0; trial < 60; ++trial) {
      std::array times{time(), time(), time()};
      std::sort(times.begin(), times.end());
      enclosures.enclose(enclosures.plan(nodes), times[0], times[2]);
      const std::vector<double> values = f.at(nodes, {0, {}, times[1]}).values;
      for (int k = 0; k < 2 && std::isfinite(values[k]); ++k) {
        INFO(text << ", derivative " << k << " at " << times[1]);
        CHECK(values[k] >= enclosures[nodes[k]].lower - 1e-9);
        CHECK(values[k] <= enclosures[nodes[k]].upper + 1e-9);
      }
    }
  }
}
