#include "lib/fit/fit.h"

#include <cmath>

#include "lib/problem/problem.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;

namespace {

/// A mode that decays as a exp(-pi^2 k t), measured with an alternating error and with gaps.
Settings decaying_mode() {
  Settings settings = Problem::parse(R"toml(
mesh = {shape = 'box', cells = [16]}
define = {k = 2, a = 0.3, c = 1, unused = 1}
equation = {flux = 'k * p', storage = 'c * u', initial = 'a * sin(pi * x)'}
boundary.default.dirichlet = 0
time.end = 1
report = {middle.at = [0.5], total.integral = 'u'})toml")
                          .settings();
  settings.fit.parameters = {"k", "a"};
  Measurements& data = settings.fit.data = {{}, {"total", "middle"}, {{}, {}}};
  for (int i = 0; i <= 20; ++i) {
    const double value = 3 * std::exp(-0.2 * M_PI * M_PI * data.times.emplace_back(i / 20.0));
    data.columns[0].push_back(i % 3 == 0 ? std::nan("") : value * 2 / M_PI);
    data.columns[1].push_back(value + (i % 2 == 0 ? 0.01 : -0.01));
  }
  return settings;
}

std::string warnings_of(const Settings& settings) {
  std::string all;
  for (const std::string& warning : fit(settings, {}).warnings) all += warning + "\n";
  return all;
}

}  // namespace

TEST_CASE("A fit finds the parameters of a closed form, and draws them") {
  const Scratch scratch;
  Settings settings = decaying_mode();
  settings.fit.plot = scratch / "fit.png";
  int lines = 0;
  const FitResult result = fit(settings, {}, {[&](const std::string&) { ++lines; }, {}});
  CHECK(result.values[0] == Approx(0.2).margin(result.errors[0]));
  CHECK(result.values[1] == Approx(3).margin(result.errors[1]));
  CHECK(result.rms == Approx(0.01 * std::sqrt(21.0 / 35)).epsilon(0.02));
  CHECK(result.warnings.empty());
  CHECK(lines <= 15);
  CHECK(result.curves.columns[1].back() == Approx(3 * std::exp(-0.2 * M_PI * M_PI)).epsilon(0.01));
  CHECK(std::filesystem::file_size(settings.fit.plot) > 1000);
}

TEST_CASE("Given standard deviations weigh the columns, and set the error") {
  Settings settings = decaying_mode();
  settings.definitions["k"] = 0.2;
  settings.fit.parameters = {"a"};
  settings.fit.sigma = {{"middle", 0.01}, {"total", 1e3}};
  double information = 0;
  for (const double t : settings.fit.data.times) information += std::exp(-0.4 * M_PI * M_PI * t);
  CHECK(fit(settings, {}).errors[0] == Approx(0.01 / std::sqrt(information)).epsilon(1e-3));
  settings.fit.sigma["middle"] = 1e-3;
  CHECK_THAT(warnings_of(settings), Catch::Contains("times fit.sigma"));
}

TEST_CASE("A fit warns of what makes its result doubtful") {
  Settings settings = decaying_mode();
  SECTION("a ratio") {
    settings.fit.parameters = {"k", "a", "c"};
    const FitResult result = fit(settings, {});
    REQUIRE(result.warnings.size() == 1);
    CHECK_THAT(result.warnings[0], Catch::Contains("cannot tell k and c apart"));
    CHECK(result.values[0] / result.values[2] == Approx(0.2).epsilon(0.01));
    CHECK(std::isinf(result.errors[0]));
    CHECK(result.errors[1] < 0.01);
  }
  SECTION("no effect") {
    settings.fit.parameters = {"k", "a", "unused"};
    CHECK_THAT(warnings_of(settings), Catch::Contains("do not depend on unused"));
  }
  SECTION("a bound") {
    settings.fit.lower["k"] = 0.25;
    CHECK_THAT(warnings_of(settings), Catch::Contains("k ends on its lower bound"));
  }
  SECTION("a coarse mesh") {
    settings.mesh.cells = {4};
    settings.degree = 1;
    CHECK_THAT(warnings_of(settings), Catch::Contains("mesh's error is not small"));
  }
}

TEST_CASE("Data and parameters that do not suit the problem are refused") {
  const auto complaint = [](const std::function<void(FitSettings&)>& spoil) {
    Settings settings = decaying_mode();
    spoil(settings.fit);
    return failure([&] { fit(settings, {}); });
  };
  CHECK_THAT(complaint([](auto& f) { f.data.names[0] = "totl"; }),
             Catch::Contains("\"totl\" names no report"));
  CHECK_THAT(complaint([](auto& f) { f.data.times.back() = 2; }),
             Catch::Contains("after time.end"));
  CHECK_THAT(complaint([](auto& f) { f.parameters = {"kk"}; }),
             Catch::Contains("\"kk\" is no parameter"));
  CHECK_THAT(complaint([](auto& f) { f.upper["k"] = 1; }), Catch::StartsWith("fit.upper.k"));
}
