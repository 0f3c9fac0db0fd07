// Functions that a host supplies.
#include <cmath>
#include <stdexcept>

#include "dsl/function.h"
#include "dsl/schedule.h"
#include "tests/dsl/fixture.h"
#include "tests/support/catch.h"

using namespace paraflux::dsl;
using namespace paraflux::dsl::test;

namespace {

/// k(a, b) = b exp(a)
void exponential(int count, const double* arguments, double* values, double* slopes) {
  for (int i = 0; i < count; ++i) {
    values[i] = arguments[count + i] * std::exp(arguments[i]);
    if (slopes == nullptr) continue;
    slopes[i] = values[i];
    slopes[count + i] = std::exp(arguments[i]);
  }
}

void check_same(const Result& a, const Result& b, double tolerance) {
  for (const auto part : {&Result::values, &Result::derivatives}) {
    for (std::size_t i = 0; i < (a.*part).size(); ++i) {
      CHECK(std::abs((a.*part)[i] - (b.*part)[i]) <= tolerance * std::abs((b.*part)[i]));
    }
  }
}

}  // namespace

TEST_CASE("a law has the values and derivatives of its formula") {
  Fixture f;
  f.parameter("c", 1.5);
  f.scope.laws["k"] = make_law(2, exponential);
  const Point point{0.3, {0.5, -2}, 4};
  const auto flux = [&](const std::string& text) { return f.at(f.vector(text), point); };
  check_same(flux("k(u, norm(p)) * p"), flux("norm(p) * exp(u) * p"), 1e-14);
  check_same(flux("[k(u, c), k(c, 2)]"), flux("[c * exp(u), 2 * exp(c)]"), 1e-14);
  check_same(flux("k(k(u, u), t) * p"), flux("t * exp(u * exp(u)) * p"), 1e-14);
  check_same(f.at(f.gradient("k(u * p[1], dot(p, p))"), point),
             f.at(f.gradient("dot(p, p) * exp(u * p[1])"), point), 1e-8);
  CHECK_THROWS_AS(f.scalar("k(u)"), Error);
  CHECK_THROWS_AS(f.scalar("k(u, p)"), Error);
  CHECK_THROWS_AS(make_law(0, exponential), Error);
}

TEST_CASE("a law is called in batches, and may itself evaluate a tape") {
  Fixture f;
  const Tape inner(f.graph, {f.scalar("(u + 1) * (u + 2)")}, {});
  int calls = 0;
  f.scope.laws["k"] = make_law(1, [&](int count, const double* a, double* values, double*) {
    ++calls;
    inner.evaluate(count, {a}, &values);
  });
  const Tape outer(f.graph, {f.scalar("(u + 3) * k(2 * u)")}, {});
  std::vector<double> u(1000), y(1000);
  for (int i = 0; i < 1000; ++i) u[i] = i;
  double* const array = y.data();
  outer.evaluate(1000, {u.data()}, &array);
  CHECK(calls == 4);
  for (const int i : {0, 300, 999}) CHECK(y[i] == (i + 3.0) * (2 * i + 1) * (2 * i + 2));
}

TEST_CASE("a law that fails, or that writes nothing, is noticed") {
  Fixture f;
  f.scope.laws["fails"] =
      make_law(1, [](int, const double*, double*, double*) { throw std::domain_error("too hot"); });
  f.scope.laws["idle"] = make_law(1, [](int, const double*, double*, double*) {});
  CHECK_THROWS_AS(f.value("fails(u)"), std::domain_error);
  CHECK(std::isnan(f.value("idle(u)")));
}

TEST_CASE("a switch moves with its parameters") {
  Fixture f;
  f.parameter("unused", 1);
  f.parameter("a", 2);
  f.parameter("b", 18);
  Schedule schedule(f.graph, {f.scalar("if(a * t^2 < b, 1, 0)")}, {}, {});
  schedule.set_parameters(f.parameters);
  const auto slopes = schedule.switch_slopes(schedule.next_switch(0, 9).value_or(Switch{}));
  CHECK(slopes[0] == 0);  // of sqrt(b / a)
  CHECK(std::abs(slopes[1] + 0.75) < 1e-14);
  CHECK(std::abs(slopes[2] - 1.0 / 12) < 1e-14);
}
