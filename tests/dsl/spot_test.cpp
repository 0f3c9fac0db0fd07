// Small sources that move.
#include <cmath>

#include "dsl/scalar.h"
#include "dsl/schedule.h"
#include "tests/dsl/fixture.h"
#include "tests/support/catch.h"

using namespace paraflux::dsl;
using namespace paraflux::dsl::test;

namespace {

/// The ends of the longest steps that the schedule allows on the unit cube.
std::vector<double> step_ends(Fixture& f, const std::string& text, double end) {
  Schedule schedule(f.graph, {f.scalar(text)}, {0, 0, 0}, {1, 1, 1});
  schedule.set_parameters(f.parameters);
  std::vector<double> ends{0};
  while (ends.back() < end && ends.size() < 1000) {
    const double from = ends.back();
    const std::optional<Switch> next = schedule.next_switch(from, end);
    const double to = next ? next->after : end;
    ends.push_back(schedule.visible_until(from, to));
  }
  return ends;
}

/// The longest of the steps that overlap the span.
double longest_step(const std::vector<double>& ends, double from, double to) {
  double longest = 0;
  for (std::size_t i = 1; i < ends.size(); ++i) {
    if (ends[i] > from && ends[i - 1] < to) longest = std::max(longest, ends[i] - ends[i - 1]);
  }
  return longest;
}

}  // namespace

TEST_CASE("steps follow a spot across the domain, however it is spelled") {
  // Each is about 0.02 wide, and crosses between t = 7 and 7.1, so it stays 0.002 at one place.
  for (const char* text :
       {"exp(-(a^2 + b^2 + z^2) / 0.012^2)", "exp(-(a / 0.012)^2) * exp(-(b / 0.012)^2)",
        "a^2 + b^2 < 1e-4", "x > c - 0.01 and x < c + 0.01", "if(abs(a) > 0.01, 0, u)",
        "max(0, 1 - sqrt(a^2 + b^2) / 0.02)", "1 / (1 + (a^2 + b^2) / 1e-4)",
        "tanh((a + 0.01) / 1e-3) - tanh((a - 0.01) / 1e-3)", "exp(-(norm([a, b, 0]) / 0.01)^8)",
        "exp(-((a + b)^2 + 4 * (a - b)^2) / 7e-4)", "exp(-(x - path(t))^2 / 0.012^2)"}) {
    Fixture f(3);
    f.table("path", {0, 6, 8}, {-10, -10, 10});
    f.define("c", "10 * (t - 7)");
    f.define("a", "x - c");
    f.define("b", "y - 0.37");
    for (const double end : {30.0, 1e7}) {
      INFO(text << " up to " << end);
      const std::vector<double> ends = step_ends(f, text, end);
      CHECK(longest_step(ends, 7.005, 7.095) < 0.0045);
      CHECK(ends.size() < 45);
    }
  }
}

TEST_CASE("a faint pass is seen before a full one, and so is a spot that speeds up") {
  Fixture f(3);
  const auto passes =
      step_ends(f, "exp(-((x - 0.5 - 9 * sin(t))^2 + (y + 0.06 - 0.01 * t)^2) / 4e-4)", 7);
  CHECK(longest_step(passes, pi - 0.04, pi + 0.04) < 0.01);
  const auto dash = step_ends(f, "exp(-(x - 0.5 - 0.4 * tanh((t - 5) / 0.1))^2 / 1e-4)", 30);
  CHECK(longest_step(dash, 4.98, 5.02) < 0.02);
}

TEST_CASE("the last of a hundred tracks is followed like the first") {
  Fixture f(3);
  std::string text = "0";
  for (int k = 1; k <= 100; ++k) {
    text += " + exp(-(x - 10 * (t - " + std::to_string(k) + "))^2 / 0.1^2)";
  }
  Schedule schedule(f.graph, {f.scalar(text)}, {0, 0, 0}, {1, 1, 1});
  schedule.set_parameters({});
  for (const double start : {1.0, 100.0}) {
    CHECK(schedule.visible_until(start, start + 0.1) < start + 0.04);
  }
}

TEST_CASE("a spot that steps resolve anyway, or that stays, does not shorten them") {
  Fixture f(3);
  f.define("r", "[x - 0.5 - 0.25 * cos(2 * pi * t), y - 0.5 - 0.25 * sin(2 * pi * t), z - 0.25]");
  Schedule schedule(f.graph, {f.scalar("150 * exp(-dot(r, r) / 0.04^2)")}, {0, 0, 0}, {1, 1, 1});
  schedule.set_parameters({});
  for (int i = 0; i < 40; ++i) {
    CHECK(schedule.visible_until(0.027 * i, 0.027 * i + 0.06) == 0.027 * i + 0.06);
  }
  for (const char* text : {"sin(t)^2 * exp(-(x - 0.5)^2 / 1e-4)", "tanh((x - t) / 1e-3)",
                           "exp(-x^2 / (4 * t + 1e-3))", "exp(-(x - 2 - t)^2 / 1e-4)"}) {
    INFO(text);
    CHECK(step_ends(f, text, 30).size() == 2);
  }
}
