// Whole parts, remainders, and tables that step or repeat.
#include <cmath>

#include "dsl/schedule.h"
#include "tests/dsl/fixture.h"
#include "tests/support/catch.h"

using namespace paraflux::dsl;
using namespace paraflux::dsl::test;
using Numbers = std::vector<double>;

namespace {

/// The times of the switches in (0, to], negated where only the slope breaks.
Numbers switch_times(Fixture& f, const std::string& text, double to) {
  Schedule schedule(f.graph, {f.scalar(text)}, {0, 0}, {1, 1});
  schedule.set_parameters(f.parameters);
  Numbers times;
  for (double from = 1e-9; const auto next = schedule.next_switch(from, to); from = next->after) {
    const double time = std::round(next->after * 1e8) / 1e8;
    if (!times.empty() && std::abs(times.back()) == time) {
      if (next->jump) times.back() = time;
      continue;
    }
    times.push_back(next->jump ? time : -time);
  }
  return times;
}

void add_table(Fixture& f, const std::string& name, Interpolation interpolation, const Numbers& y) {
  f.scope.tables[name] =
      std::make_shared<Table>(Numbers{0, 1, 3}, y, interpolation, Extension::periodic);
}

}  // namespace

TEST_CASE("mod has the sign of its divisor, and floor and ceil round down and up") {
  for (const Isa isa : supported_isas()) {
    Fixture f(1);
    const std::vector<Node> nodes{f.scalar("mod(u, 3)"), f.scalar("mod(u, -3)"),
                                  f.scalar("floor(u)"), f.scalar("ceil(u)"), f.scalar("mod(7, u)")};
    CHECK(f.at(nodes, {4.5}, isa).values == Numbers{1.5, -1.5, 4, 5, 2.5});
    CHECK(f.at(nodes, {-4.5}, isa).values == Numbers{1.5, -1.5, -5, -4, -2});
    CHECK(f.at(nodes, {6}, isa).values == Numbers{0, 0, 6, 6, 1});
    CHECK(f.at(nodes, {2.5}, isa).derivatives == Numbers{0, 1, 0, 1, 0, 0, 0, 0, 0, -2});
  }
}

TEST_CASE("the jumps of mod, floor and ceil in time are switches") {
  Fixture f;
  CHECK(switch_times(f, "mod(t, 2)", 7) == Numbers{2, 4, 6});
  CHECK(switch_times(f, "floor(t / 3) + ceil(t / 4)", 8.5) == Numbers{3, 4, 6, 8});
  CHECK(switch_times(f, "if(8 < mod(t, 24) < 8.01, 1, 0)", 40) == Numbers{8, 8.01, 24, 32, 32.01});
  CHECK(switch_times(f, "t - 0.1 * floor(t / 0.1) < 0.01", 0.25) ==
        Numbers{0.01, 0.1, 0.11, 0.2, 0.21});
  CHECK(switch_times(f, "mod(floor(t), 2) == 0", 3.5) == Numbers{1, 2, 3});
}

TEST_CASE("a step table holds each value up to the next row, and a periodic one repeats") {
  Fixture f;
  f.table("steps", {1, 2, 3, 4}, {5, 5, 7, 8}, Interpolation::step);
  add_table(f, "shifts", Interpolation::step, {4, 6, 0});
  add_table(f, "wave", Interpolation::linear, {0, 2, 0});
  add_table(f, "saw", Interpolation::linear, {0, 1, 3});
  CHECK(f.value("steps(u) + 10 * steps(u + 0.5) + 100 * steps(9)", {2.5}) == 875);
  CHECK(f.value("shifts(u) + 10 * shifts(-u) + 100 * wave(u + 1.5)", {30.5}) == 164);
  CHECK(switch_times(f, "steps(t)", 9) == Numbers{3, 4});
  CHECK(switch_times(f, "shifts(t)", 6.5) == Numbers{1, 3, 4, 6});
  CHECK(switch_times(f, "wave(t)", 6.5) == Numbers{-1, -3, -4, -6});
  CHECK(switch_times(f, "saw(t)", 6.5) == Numbers{3, 6});
}

TEST_CASE("each row of a long table is one kink") {
  constexpr int rows = 10'000;
  Numbers x(rows);
  Numbers y(rows);
  for (int i = 0; i < rows; ++i) {
    x[i] = 3600.0 * i;
    y[i] = std::sin(1.0 * i * i);
  }
  Fixture f;
  f.table("weather", x, y);
  const Numbers times = switch_times(f, "weather(t) - u", INFINITY);
  REQUIRE(times.size() == rows - 1);
  int wrong = 0;
  for (int i = 1; i < rows; ++i) wrong += std::abs(times[i - 1] + x[i]) < 1e-6 ? 0 : 1;
  CHECK(wrong == 0);
}
