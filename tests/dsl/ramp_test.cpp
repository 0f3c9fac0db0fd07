// Jumps in the unknowns, turned into ramps.
#include "dsl/ramp.h"

#include <cmath>

#include "tests/dsl/fixture.h"
#include "tests/support/catch.h"

using namespace paraflux::dsl;
using namespace paraflux::dsl::test;

namespace {

Node ramped(Fixture& f, const std::string& text) {
  return ramp_jumps(f.graph, f.scalar(text), {f.graph.constant(0.01)}, f.parameters);
}

}  // namespace

TEST_CASE("a jump becomes a ramp, however it is spelled") {
  Fixture f;
  f.parameter("set", 20);
  f.parameter("q", 0);
  f.table("heater", {0, 20, 30}, {8, 0, 5}, Interpolation::step);
  for (const char* text :
       {"if(u < set, q, 0)", "q * (u <= set)", "4 * (1 - sign(3 * u - 60))", "heater(u)",
        "if(u > 20 or t > 0.5, 0, 8)", "if(10 < u < 20 and x < 0.1, 8, 0)", "8 - 8 * floor(u / 20)",
        "(u < 20) * 8 + (u >= 20) * 0 * u"}) {
    INFO(text);
    f.parameters[1] = 0;  // as before an event turns the heater on
    const Node node = ramped(f, text);
    f.parameters[1] = 8;
    CHECK(f.at({node}, {19.98}).values[0] == 8);
    CHECK(f.at({node}, {20.02}).values[0] == 0);
    for (const double u : {19.995, 20.0, 20.009}) {
      const Result at = f.at({node}, {u});
      CHECK(std::abs(at.values[0] - (4 - 400 * (u - 20))) < 1e-9);
      CHECK(std::abs(at.derivatives[2] + 400) < 1e-9);
    }
  }
}

TEST_CASE("a ramp keeps each branch within its domain") {
  Fixture f;
  const Result at = f.at({ramped(f, "if(u < 0, sqrt(-u), 2 + sqrt(u))")}, {0.005});
  CHECK(std::abs(at.values[0] - 1.6) < 1e-12);
  CHECK(std::abs(at.derivatives[2] - 100) < 1e-9);
}

TEST_CASE("a term that does not jump in an unknown is left alone") {
  Fixture f;
  f.parameter("n", 1.09);
  f.define("S", "if(u < 0, (1 + abs(0.008 * u)^n)^(1 / n - 1), 1)");
  for (const char* text :
       {"S", "(1 - (1 - S^12)^0.08)^2", "if(u < 0, 0, u^1.5)", "(u > x) * (u - x)", "abs(u)",
        "if(u < 3, 0, sqrt(u - 3))", "u * (t < 3)", "u < norm(p)", "sign(u) * u^2"}) {
    INFO(text);
    CHECK(ramped(f, text) == f.scalar(text));
  }
}
