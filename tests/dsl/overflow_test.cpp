// Terms that are finite though their parts overflow, vanish or cancel.
#include <cmath>
#include <random>

#include "tests/dsl/fixture.h"
#include "tests/support/catch.h"

using namespace paraflux::dsl;
using namespace paraflux::dsl::test;

namespace {

/// Compares the value, the tape's derivative and the graph's with those of a harmless spelling.
void check_like(Fixture& f, const std::string& text, const std::string& harmless,
                const std::vector<double>& places) {
  const Node node = f.scalar(text);
  const std::vector<Node> nodes{node, f.scalar(harmless), f.graph.derivative(node, {Input::u})};
  for (const Isa isa : supported_isas()) {
    for (const double u : places) {
      INFO(text << " at " << u);
      const Result at = f.at(nodes, {u}, isa);
      const auto near = [](double a, double b) {
        return std::abs(a - b) <= 1e-11 * std::max(1.0, std::abs(b));
      };
      CHECK(near(at.values[0], at.values[1]));
      CHECK(near(at.derivatives[2], at.derivatives[5]));
      CHECK(near(at.values[2], at.derivatives[5]));
      CHECK(std::isfinite(at.derivatives[8]));
    }
  }
}

/// Mostly exponentials, and the operations that rewriting passes through.
std::string random_term(std::mt19937& random, int depth) {
  static const std::vector<std::string> leaves{
      "u",           "k",        "2",   "exp(u)",    "exp(-k * u)", "cosh(u)",
      "sinh(2 * u)", "erfc(u)",  "3^u", "max(u, 0)", "min(u, 0)",   "(u < 1)",
      "u^21",        "abs(u)^k", "k^u", "exp(k)",    "exp(-u^2)",   "exp(-1 / (u + 5))"};
  static const std::vector<std::string> forms{"(A + B)",
                                              "(A - 1.3 * B)",
                                              "(A * B)",
                                              "(A * B)",
                                              "(A / (1 + B^2))",
                                              "(A / (B + 0.1))",
                                              "log(1 + abs(A + 0.1))",
                                              "(0.3 + A^2)^-k",
                                              "max(A, B + 0.01)",
                                              "min(A, B + 0.01)",
                                              "if(u < 0.5, A, B)",
                                              "(-A)"};
  if (depth == 0) return leaves[random() % leaves.size()];
  std::string text;
  for (const char c : forms[random() % forms.size()]) {
    text += c == 'A' || c == 'B' ? "(" + random_term(random, depth - 1) + ")" : std::string(1, c);
  }
  return text;
}

}  // namespace

TEST_CASE("rewriting leaves values and slopes as they are where nothing overflows") {
  std::mt19937 random(11);
  for (int trial = 0; trial < 600; ++trial) {
    const std::string text = random_term(random, 1 + trial % 3);
    Fixture plain(1, Simplify::no);
    Fixture rewritten(1);
    for (Fixture* f : {&plain, &rewritten}) f->parameter("k", 1.7);
    for (const double u : {-1.1, 0.0, 0.7}) {
      INFO(text << " at " << u);
      const Result expected = plain.at({plain.scalar(text)}, {u});
      const Result found = rewritten.at({rewritten.scalar(text)}, {u});
      REQUIRE(found.values[0] == Approx(expected.values[0]).epsilon(1e-10).margin(1e-11));
      REQUIRE(found.derivatives[1] == Approx(expected.derivatives[1]).epsilon(1e-9).margin(1e-10));
    }
  }
}

TEST_CASE("ratios and logarithms of exponentials hold far beyond overflow") {
  Fixture f;
  f.parameter("w", 0.02);
  f.define("a", "u / w");
  const std::vector<double> places{-1e4, -28, -14.15, -8, -0.03, 0, 0.01, 7.2, 14.15, 20, 1e4};
  const auto check = [&](const char* text, const char* harmless) {
    check_like(f, text, harmless, places);
  };
  check("1 + 10 / (1 + exp(-a))", "6 + 5 * tanh(a / 2)");
  check("80 * exp(a) / (1 + exp(a))", "40 + 40 * tanh(a / 2)");
  check("exp(a) / (1 + exp(a))^2", "(1 - tanh(a / 2)^2) / 4");
  check("(3 * exp(a) + exp(-a)) / (exp(a) + exp(-a))", "2 + tanh(a)");
  check("(exp(2 * a) - 1) / (exp(2 * a) + 1)", "tanh(a)");
  check("sinh(a) / cosh(a)", "tanh(a)");
  check("10^a / (1 + 10^a)", "0.5 + tanh(a * log(10) / 2) / 2");
  check("w^a / (1 + w^a)", "0.5 + tanh(a * log(w) / 2) / 2");
  check("if(u > -1, exp(a), 0) / max(exp(a + 1), 2)", "(u > -1) * exp(min(a - log(2), -1))");
  check("1 / cosh(a)^2", "1 - tanh(a)^2");
  check("w * log(1 + exp(a))", "if(a < 30, w * log(1 + exp(min(a, 30))), u + w * exp(-a))");
  check("w * log(cosh(a))", "s = if(a < 0, -a, a); w * (s - log(1 + tanh(s)))");
  check_like(f, "exp(-a^2) / (exp(-a^2) + exp(-(a - 1)^2))", "0.5 - tanh(a - 0.5) / 2",
             {-2, 0, 0.01, 2});
}

TEST_CASE("Hill's function holds for any exponent") {
  Fixture f;
  f.parameter("n", 301);
  for (const char* text : {"u^n / (28^n + u^n)", "u^301 / (28^301 + u^301)"}) {
    check_like(f, text, "1 / (1 + exp(n * log(28 / u)))", {1, 27.9, 28, 500});
    CHECK(f.value(text, {0}) == 0);
    CHECK(std::abs(f.value(text, {-500}) - 1) < 1e-14);
  }
}

TEST_CASE("an overflowing constant or a tail of erfc can be divided or multiplied out") {
  Fixture f;
  check_like(f, "(exp(1000 * u) - 1) / (exp(1000) - 1)", "exp(1000 * (u - 1))", {0.2, 0.999, 1});
  CHECK(std::isinf(f.value("exp(1000)")));
  // erfcx, from its continued fraction
  check_like(f, "exp(u^2) * erfc(u)",
             "1 / sqrt(pi) / (u + 0.5 / (u + 1 / (u + 1.5 / (u + 2 / (u + 2.5 / (u + 3 / u))))))",
             {19.9, 20.1, 100});
}

TEST_CASE("a factor that has switched off wins against an infinite one") {
  Fixture f;
  CHECK(f.value("(u < 0) * exp(u / 0.01)", {50}) == 0);
  CHECK(f.value("3 * max(-u, 0) * exp(u / 0.01)", {50}) == 0);
  CHECK(f.value("(u > 0) * sqrt(u)", {-1}) == 0);
  CHECK(f.value("2 * u * log(u)", {0}) == 0);
  CHECK(f.value("exp(-5 / u) / u^2", {0}) == 0);
  CHECK(f.value("exp(-1 / (4 * t)) / sqrt(t)") == 0);
  CHECK(std::isnan(f.value("u * log(u)", {-1})));
  CHECK(f.at({f.scalar("exp(-exp(50 * u))")}, {14.15}).derivatives[2] == 0);
}

TEST_CASE("the conductivity of a clay keeps its digits up to saturation") {
  Fixture f;
  const double n = 1.09;
  const double m = 1 - 1 / n;
  f.parameter("n", n);
  f.define("m", "1 - 1 / n");
  f.define("S", "if(u < 0, (1 + abs(0.008 * u)^n)^(-m), 1)");
  const Node conductivity = f.scalar("sqrt(S) * (1 - (1 - S^(1 / m))^m)^2");
  for (const double u : {-1e3, -1.0, -1e-9, -1e-14, -1e-40, 0.0, 1.0}) {
    INFO(u);
    const double x = std::pow(std::max(-0.008 * u, 0.0), n);
    const double exact = std::pow(1 + x, -m / 2) * std::pow(1 - std::pow(x / (1 + x), m), 2);
    const Result at = f.at({conductivity}, {u});
    CHECK(std::abs(at.values[0] - exact) < 1e-12 * exact);
    CHECK((std::isfinite(at.derivatives[2]) && at.derivatives[2] >= 0));
  }
}

TEST_CASE("inverse hyperbolic functions, roots and angles undo an overflow") {
  Fixture f(1);
  const auto check = [&](const std::string& text, const std::string& harmless,
                         const std::vector<double>& places) {
    const std::vector<Node> nodes{f.scalar(text), f.scalar(harmless)};
    for (const double u : places) {
      INFO(text << " at " << u);
      const Result at = f.at(nodes, {u});
      CHECK(at.values[0] == Approx(at.values[1]).epsilon(1e-11));
      CHECK(at.derivatives[1] == Approx(at.derivatives[3]).epsilon(1e-11).margin(1e-13));
    }
  };
  check("asinh(sinh(u))", "u", {-3000, -400, -1, 0, 19, 25, 400, 3000});
  check("acosh(cosh(u))", "abs(u)", {-3000, -1, 25, 400});
  check("asinh(3 * exp(u))", "u + log(6)", {30, 400, 3000});
  check("exp(u)^0.001", "exp(u / 1000)", {-3000, 0, 3000});
  check("sqrt(1 + exp(u))", "exp(u / 2)", {100, 1000});
  check("atan2(exp(u), 2 * exp(u))", "atan(0.5)", {-3000, 0, 3000});
  check("atan2(1, exp(u))", "atan(exp(-u))", {-1, 3000});
}
