// The inlined functions, against the C library in long double.
#include <cmath>
#include <functional>
#include <random>

#include "dsl/scalar.h"
#include "tests/dsl/fixture.h"
#include "tests/support/catch.h"

using namespace paraflux::dsl;
using namespace paraflux::dsl::test;
using Numbers = std::vector<double>;

namespace {

/// Of all sizes from 2^-octaves to 2^octaves, of both signs, and with the special numbers between.
Numbers arguments(double octaves) {
  std::mt19937 random(7);
  std::uniform_real_distribution<double> unit(-1, 1);
  Numbers numbers{0, 1, -1, HUGE_VAL, -HUGE_VAL, NAN, pi, pi / 2, 1000 * pi, -720, 709, -800};
  while (numbers.size() < 4000) {
    numbers.push_back(std::exp2(octaves * unit(random)) * (numbers.size() % 5 == 0 ? -1 : 1));
  }
  return numbers;
}

/// The largest error in units of the last place. It is infinite if a special value is wrong.
double worst_error(const std::string& text, const std::function<long double(long double)>& exact,
                   double octaves) {
  Fixture f(1);
  const Numbers u = arguments(octaves);
  Numbers values(u.size());
  double* const array = values.data();
  double worst = 0;
  for (const Isa isa : supported_isas()) {
    Tape(f.graph, {f.scalar(text)}, {}, isa)
        .evaluate(static_cast<int>(u.size()), {u.data()}, &array);
    for (std::size_t i = 0; i < u.size(); ++i) {
      const long double expected = exact(u[i]);
      const auto rounded = static_cast<double>(expected);
      if (values[i] == rounded || (std::isnan(values[i]) && std::isnan(rounded))) continue;
      const double unit = std::nextafter(std::abs(rounded), HUGE_VAL) - std::abs(rounded);
      const auto error = static_cast<double>(std::abs(values[i] - expected) / unit);
      worst = std::isnan(error) ? HUGE_VAL : std::max(worst, error);
    }
  }
  return worst;
}

}  // namespace

TEST_CASE("the inlined functions keep their bounds on the error over their whole range") {
  for (const double octaves : {2, 10, 25, 1000}) {
    INFO(octaves << " octaves");
    CHECK(worst_error("exp(u)", expl, octaves) <= 2);
    CHECK(worst_error("log(u)", logl, octaves) <= 2);
    CHECK(worst_error("sin(u)", sinl, std::min(octaves, 40.0)) <= 2);
    CHECK(worst_error("cos(u)", cosl, std::min(octaves, 40.0)) <= 2);
    CHECK(worst_error("tanh(u)", tanhl, octaves) <= 4);
    for (const double b : {0.0625, -0.75, 2.875, -15.25, 40.125}) {
      const auto power = [b](long double a) { return powl(a, b); };
      INFO("exponent " << b);
      CHECK(worst_error("u^" + std::to_string(b), power, std::min(octaves, 900 / std::abs(b))) <=
            2 + std::abs(b));
    }
  }
}

TEST_CASE("a value does not depend on the other points in its register") {
  Fixture f(1);
  const Numbers u = arguments(11);
  Numbers values(u.size());
  double* const array = values.data();
  for (const auto& [text, op] : {std::pair("exp(u)", Op::exp),
                                 {"log(u)", Op::log},
                                 {"sin(u)", Op::sin},
                                 {"u^2.9", Op::power}}) {
    Tape(f.graph, {f.scalar(text)}, {}).evaluate(static_cast<int>(u.size()), {u.data()}, &array);
    for (std::size_t i = 0; i < u.size(); ++i) {
      if (!std::isnan(values[i])) REQUIRE(values[i] == apply(op, u[i], 2.9));
    }
  }
}
