// Integrals of capacities, against their closed forms.
#include "dsl/antiderivative.h"

#include <cmath>
#include <random>
#include <thread>

#include "tests/dsl/fixture.h"
#include "tests/support/catch.h"

using namespace paraflux::dsl;
using namespace paraflux::dsl::test;
using Numbers = std::vector<double>;

namespace {

Node integral_of(Fixture& f, const std::string& text, double reference = 0) {
  const std::optional<Node> node = antiderivative(f.graph, f.scalar(text), {Input::u}, reference);
  REQUIRE(node);
  return node.value_or(no_node);
}

/// Compares the differences from the first place, and the slopes.
void check_integral(Fixture& f, const std::string& capacity, const std::string& exact,
                    const Numbers& places) {
  const std::vector<Node> nodes{integral_of(f, capacity), f.scalar(exact), f.scalar(capacity)};
  Point point;
  point.x = {0.3, 0.7};
  point.u = places[0];
  const Numbers first = f.at(nodes, point).values;
  for (const double u : places) {
    INFO(capacity << " at " << u);
    point.u = u;
    const Result at = f.at(nodes, point);
    const double expected = at.values[1] - first[1];
    CHECK(std::abs(at.values[0] - first[0] - expected) <= 1e-10 * std::abs(expected));
    CHECK(std::abs(at.derivatives[2] - at.values[2]) <= 1e-9 * std::abs(at.values[2]));
  }
}

}  // namespace

TEST_CASE("a peak is integrated, however narrow and however spelled") {
  for (const double width : {3.0, 0.05, 1e-3}) {
    Fixture f;
    f.parameter("w", width);
    f.define("a", "(u - 660.3) / w");
    const Numbers places{20, 660.3 - 1.5 * width, 660.3 + 0.4 * width, 661, 3000, -1e6};
    const auto check = [&](const std::string& peak, const std::string& front) {
      check_integral(f, "1000 + 4e5 / w * (" + peak + ")", "1000 * u + 4e5 * (" + front + ")",
                     places);
    };
    check("exp(-a^2)", "sqrt(pi) / 2 * erf(a)");
    check("1 / (1 + a^2)", "atan(a)");
    check("(1 + a^2)^-1.5", "a / sqrt(1 + a^2)");
    check("1 - tanh(a)^2", "tanh(a)");
    check("exp(a) / (1 + exp(a))^2", "tanh(a / 2) / 2");
    check("cosh(a)^-2", "tanh(a)");
    check("abs(a) < 1", "clamp(a, -1, 1)");
    check("max(0, 1 - abs(a))", "clamp(a, -1, 1) * (1 - min(abs(a), 1) / 2)");
  }
}

TEST_CASE("seeded peaks of any place and width keep their area") {
  std::mt19937 random(7);
  std::uniform_real_distribution<double> unit(-1, 1);
  Fixture f;
  f.parameter("m", 0);
  f.parameter("w", 1);
  const Node node = integral_of(f, "1 + exp(-((u - m) / w)^2) / (w * sqrt(pi))");
  for (int trial = 0; trial < 30; ++trial) {
    const double m = unit(random) * std::pow(10, 4 * unit(random));
    const double w = std::abs(m) * std::pow(10, 4 * unit(random) - 5);
    f.parameters = {m, w};
    INFO(m << ", " << w);
    const double area = f.at({node}, {m + 9 * w}).values[0] - f.at({node}, {m - 9 * w}).values[0];
    CHECK(std::abs(area - 18 * w - 1) < 1e-10 + 1e-14 * std::abs(m) / w);
  }
}

TEST_CASE("tables, powers, poles and partial domains are integrated") {
  Fixture f;
  f.table("c", {0, 10, 10.001, 10.002, 50}, {2, 2, 1002, 2, 2});
  check_integral(f, "c(u)", "2 * u + (u > 10.002)", {-5, 3, 11, 400});
  check_integral(f, "1 + 2 * u + (u - 3)^3", "u + u^2 + (u - 3)^4 / 4", {-5, 3, 400});
  check_integral(f, "exp(u)", "exp(u)", {0, -5, 3, 400});
  check_integral(f, "2 + sin(u)", "2 * u - cos(u)", {-5, 3, 400});
  check_integral(f, "sqrt(u)", "u^1.5 / 1.5", {1e-20, 1e-12, 3, 1e9});
  check_integral(f, "abs(u)^-0.5", "2 * sign(u) * sqrt(abs(u))", {-1, 1e-12, 3});
  check_integral(f, "1 / u", "log(u)", {1, 1e-9, 300});
  check_integral(f, "30 + 2e5 / u^2", "30 * u - 2e5 / u", {300, 0.5, 1500});
  check_integral(f, "(u - 5.3)^-2", "-1 / (u - 5.3)", {6, 5.31, 1500});
  check_integral(f, "log(u - 100)", "(u - 100) * (log(u - 100) - 1)", {110, 200, 1500});
  CHECK(std::isnan(f.at({integral_of(f, "sqrt(u)")}, {-1}).values[0]));
  CHECK(f.at({integral_of(f, "exp(u)", 7)}, {7}).values[0] == 0);
}

TEST_CASE("a peak keeps its area with or without a background, even if its tails are noise") {
  Fixture f;
  f.parameter("m", 0);
  f.parameter("background", 0);
  f.parameter("n", 3000);
  f.define("a", "(u - m) / 0.01");
  f.define("h", "(u / m)^n");
  f.define("s", "1 / (1 + exp(-a))");
  for (const char* text :
       {"exp(-a^2) / sqrt(pi)", "(1 - tanh(a)^2) / 2", "s * (1 - s)",
        "(erf(a + 3) - erf(a - 3)) / 12", "exp(a - exp(a))",
        "30 / u * (u / m)^3000 / (1 + (u / m)^3000)^2", "30 / u * h / (1 + h)^2",
        "log(10) * 10^a / (1 + 10^a)^2", "35 / 32 * max(1 - a^2, 0)^3",
        "16 / (5 * pi) * (1 + a^2)^-4",
        "(atan2(a + 1, 1) - atan2(a - 1, 1)) / (2 * pi) * (abs(a) < 1e3) / (1 - 2e-3 / pi)"}) {
    const Node node = integral_of(f, "background + " + std::string(text), 1);
    for (const double m : {28.0, 64.0, 517.3}) {
      for (const double background : {0.0, 0.01}) {
        INFO(text << " at " << m << " on " << background);
        f.parameters = {m, background, 3000};
        CHECK(std::abs(f.at({node}, {900}).values[0] - 899 * background - 0.01) < 1e-11);
      }
    }
  }
}

TEST_CASE("position may scale, choose and shift a capacity") {
  Fixture f;
  const Numbers places{-3, 0.1, 0.65, 8};
  check_integral(f, "(1 + x) * (y + exp(u) / (2 + x))", "(1 + x) * (y * u + exp(u) / (2 + x))",
                 places);
  check_integral(f, "if(x < 0.5, exp(u), 3)", "exp(u)", places);
  check_integral(f, "if(u < 0, x, y * cosh(u))", "if(u < 0, x * u, y * sinh(u))", places);
  check_integral(f, "x + 50 * (abs(u - y) < 0.01)", "x * u + (u > y)", places);
  for (const char* text : {"t * exp(u)", "exp(u * x)", "u * p[1]"}) {
    CHECK_FALSE(antiderivative(f.graph, f.scalar(text), {Input::u}, 0));
  }
}

TEST_CASE("an integral has derivatives by parameters, also by those that move a jump") {
  Fixture f;
  f.parameter("m", 28);
  f.parameter("w", 0.1);
  f.parameter("L", 5);
  const Node node = integral_of(f, "if(abs(u - m) < w, L, 1) + exp(-((u + m) / w)^2)");
  const Node exact = f.scalar(
      "u + (L - 1) * (clamp(u - m, -w, w) + w) + w * sqrt(pi) / 2 * (erf((u + m) / w) - 1)");
  for (const double sign : {1, -1}) {
    f.parameters[0] = 28 * sign;
    for (const double u : {-40.0, -28.05, 28.03, 50.0}) {
      Tape tape(f.graph, {node, exact},
                {{Input::parameter, 0}, {Input::parameter, 1}, {Input::parameter, 2}});
      tape.set_parameters(f.parameters);
      const std::array<double, point_padding> at{u, 0};
      std::array<std::array<double, point_padding>, 6> slopes{};
      std::array<double*, 6> arrays{};
      for (int j = 0; j < 6; ++j) arrays[j] = slopes[j].data();
      tape.differentiate(2, {at.data()}, nullptr, arrays.data());
      for (int j = 0; j < 3; ++j) {
        INFO("parameter " << j << " at " << u);
        const double expected = slopes[3 + j][0] - slopes[3 + j][1];
        CHECK(std::abs(slopes[j][0] - expected) < 1e-9);
        const Node symbolic = f.graph.derivative(node, {Input::parameter, j});
        CHECK(f.at({symbolic}, {u}).values[0] == slopes[j][0]);
      }
    }
  }
  CHECK(f.at({f.graph.derivative(node, {Input::u})}, {-28}).values[0] == 5);
}

TEST_CASE("an integral is the same to the bit in any order of asking, on any thread") {
  Fixture f;
  const auto values = [&](const Numbers& places, int threads) {
    const Tape tape(f.graph, {integral_of(f, "1 + exp(-(u - 30)^2) + sqrt(abs(u))")}, {});
    Numbers result(places.size());
    std::vector<std::thread> workers;
    workers.reserve(threads);
    for (int first = 0; first < threads; ++first) {
      workers.emplace_back([&, first] {
        for (std::size_t i = first; i < places.size(); i += threads) {
          std::array<double, point_padding> u{places[i]}, value{};
          double* const array = value.data();
          tape.evaluate(1, {u.data()}, &array);
          result[i] = value[0];
        }
      });
    }
    for (std::thread& worker : workers) worker.join();
    return result;
  };
  const Numbers reversed = values({1e5, -700, 31, 0.5}, 2);
  CHECK(values({0.5, 31, -700, 1e5}, 1) == Numbers(reversed.rbegin(), reversed.rend()));
}

TEST_CASE("peaks are told from fronts and gentle laws by their form") {
  Fixture f;
  f.table("peak", {0, 1, 2}, {1, 50, 1});
  f.table("rise", {0, 1, 2}, {1, 5, 6});
  for (const char* text : {"exp(-(u - t)^2)", "t < u < t + 1", "abs(u - t) < 1", "t * peak(u)",
                           "t / (1 + (u - 3)^2)", "1 - tanh(u - t)^2"}) {
    INFO(text);
    CHECK(has_narrow_peak(f.graph, f.scalar(text), {Input::u}));
  }
  for (const char* text : {"t * exp(u)", "t + u^2", "t * rise(u)", "u * exp(-t^2)", "u < t"}) {
    INFO(text);
    CHECK_FALSE(has_narrow_peak(f.graph, f.scalar(text), {Input::u}));
  }
}
