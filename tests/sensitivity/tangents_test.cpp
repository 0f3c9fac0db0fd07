#include <cmath>

#include "lib/problem/problem.h"
#include "lib/simulation/simulation.h"
#include "tests/fem/meshes.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;
using namespace paraflux::testing;

namespace {

const std::string line = "mesh = {shape = 'box', cells = [16]}\n";
const std::string square = "mesh = {shape = 'box', cells = [6, 6]}\n";
const std::string reports = R"(
[report]
probe = {at = [0.3]}
total = {integral = 'u^2'}
)";

struct Run {
  explicit Run(const Settings& settings) : simulation(settings, world(), log) { simulation.run(); }

  Log log;
  Simulation simulation;
};

Settings settings_of(const std::string& text, const std::vector<std::string>& parameters) {
  Problem problem = Problem::parse(text);
  if (problem.has("equation") && !problem.has("boundary.default"))
    problem.set("boundary.default.inflow", "0");
  Settings settings = problem.settings();
  settings.sensitivities = parameters;
  return settings;
}

/// Central differences of tight runs, for each report.
std::vector<double> differences(Settings settings, const std::string& name, double step = 2e-4) {
  settings.sensitivities.clear();
  if (settings.adaptation.rtol) {
    settings.adaptation.rtol.reset();
    settings.mesh.refine = 4;
  }
  settings.time.rtol = 1e-10;
  double& value = std::get<double>(settings.definitions.at(name));
  const double h = value != 0 ? step * value : 1e-3;
  value += h;
  Run ahead(settings);
  value -= 2 * h;
  Run behind(settings);
  std::vector<double> slopes;
  slopes.reserve(settings.reports.size());
  for (int i = 0; i < static_cast<int>(settings.reports.size()); ++i) {
    slopes.push_back((ahead.simulation.report(i) - behind.simulation.report(i)) / (2 * h));
  }
  return slopes;
}

void check_against_differences(const std::string& text, const std::vector<std::string>& parameters,
                               double step = 2e-4) {
  const Settings settings = settings_of(text, parameters);
  Run run(settings);
  CAPTURE(run.simulation.warnings());
  CHECK(run.simulation.warnings().empty());
  for (int k = 0; k < static_cast<int>(parameters.size()); ++k) {
    const std::vector<double> expected = differences(settings, parameters[k], step);
    for (int i = 0; i < static_cast<int>(expected.size()); ++i) {
      const double value = std::get<double>(settings.definitions.at(parameters[k]));
      CAPTURE(parameters[k], i);
      CHECK(run.simulation.sensitivity(i, k) ==
            Approx(expected[i])
                .epsilon(1e-3)
                .margin(1e-6 * std::abs(run.simulation.report(i) / (value != 0 ? value : 1))));
    }
  }
}

}  // namespace

TEST_CASE("A decaying mode has the derivatives of its closed form", "[ranks]") {
  Run run(settings_of(R"toml(
mesh = {shape = 'box', cells = [40]}
define = {k = 0.3, a = 2e-9, c = 4, unused = 1}
equation = {flux = 'k * p', initial = 'a * sin(pi * x)'}
boundary.default.dirichlet = 0
time.end = 0.5
report.middle = {at = [0.5], of = 'c * u'})toml",
                      {"k", "a", "c", "unused"}));
  const double value = 4 * 2e-9 * std::exp(-0.15 * M_PI * M_PI);
  CHECK(run.simulation.sensitivity(0, 0) == Approx(-0.5 * M_PI * M_PI * value).epsilon(2e-4));
  CHECK(run.simulation.sensitivity(0, 1) == Approx(value / 2e-9).epsilon(2e-4));
  CHECK(run.simulation.sensitivity(0, 2) == Approx(value / 4).epsilon(2e-4));
  CHECK(run.simulation.sensitivity(0, 3) == 0);
}

TEST_CASE("Parameters may stand in every term", "[ranks]") {
  check_against_differences(square + R"toml(
define = {k = 0.7, c = 1.5, q = 2, a = 0.5, g = 0.4, h = 3, w = 0.2, zero = 0}
equation.flux = 'k * (1 + u^2 + zero * u) * p / sqrt(1 + dot(p, p))'
equation.storage = 'c * u + u^3'
equation.source = 'q * cos(3 * t) * x - u'
equation.initial = 'a * x * y'
boundary.xmin.dirichlet = 'g * sin(2 * t)'
boundary.xmax.inflow = 'h * (1 - u)'
point.well = {at = [0.5, 0.5], source = 'w * (2 - u)'}
time.end = 0.6
[report]
probe = {at = [0.3, 0.6], of = 'u + k * p[1]'}
total = {integral = 'c * u'}
peak = {max = 'u'})toml",
                            {"k", "c", "q", "a", "g", "h", "w", "zero"});
}

TEST_CASE("A capacity with a peak, and upwinded convection, have derivatives") {
  check_against_differences(line + R"toml(
define = {latent = 2, melt = 0.5}
equation = {flux = 'p', capacity = '1 + latent * exp(-((u - melt) / 0.2)^2)', initial = 0}
boundary.xmin.inflow = 2
time.end = 0.5)toml" + reports,
                            {"latent", "melt"});
  check_against_differences(line + R"toml(
define = {v = 1, d = 5e-3}
equation = {flux = 'd * p - [v * u]', initial = 0}
boundary.xmin.dirichlet = '1 - exp(-5 * t)'
boundary.xmax.inflow = '-v * u'
time.end = 0.5)toml" + reports,
                            {"v", "d"});
}

TEST_CASE("Derivatives hold across switches that parameters move") {
  check_against_differences(line + R"toml(
define = {on = 0.1, off = 0.3, knee = 0.2, q = 2, period = 0.13}
equation = {flux = 'p', initial = 0, source = 'if(t < off, q, sin(9 * t)) + min(t, knee) + mod(t, period)'}
boundary.xmin.dirichlet = 'if(t < on, 0, 1 + t)'
time.end = 0.45)toml" + reports,
                            {"on", "off", "knee", "q", "period"});
}

TEST_CASE("Derivatives hold across events, and at a stop that moves", "[ranks]") {
  const std::string text = line + R"toml(
define = {heat = 3, power = 3, high = 0.6, low = 0.5, k = 1}
equation = {flux = 'k * p', initial = 0}
boundary.xmin.inflow = 'heat'
boundary.xmax.dirichlet = 0
)toml";
  check_against_differences(text + R"toml(
event.off = {when = 'probe > high', set = {heat = 0}}
event.on = {when = 'probe < low and t > 0.15', set = {heat = 'power / 2'}}
time.end = 0.6)toml" + reports,
                            {"heat", "power", "high", "low", "k"});
  check_against_differences(text + "time = {end = 9, stop_when = 'probe > high'}" + reports +
                                "clock = {at = [0], of = 't'}",
                            {"heat", "high", "k"});
}

TEST_CASE("Derivatives hold at bounds and across interfaces", "[ranks]") {
  check_against_differences(line + R"toml(
define = {floor_at = 0.2, q = 4}
equation = {flux = 'p', source = '-q', initial = '1', lower = 'floor_at * (1 + x)'}
boundary.xmin.dirichlet = 1
time.end = 0.5)toml" + reports,
                            {"floor_at", "q"});
  check_against_differences(line + R"toml(
define = {h = 2}
equation = {flux = 'p', initial = 0}
region = {a.where = 'x < 0.5', b.where = 'x > 0.5'}
interface.contact = {between = ['a', 'b'], flow = 'h * (from(u) - to(u))'}
boundary.xmin.dirichlet = 1
time.end = 0.3)toml" + reports,
                            {"h"});
}

TEST_CASE("Derivatives hold for a system in any units, with an algebraic unknown", "[ranks]") {
  check_against_differences(line + R"toml(
define = {rate = 3e-20, sites = 1e20, load = 1, solubility = 1e20}
unknown.c = {flux = 'grad(c)', source = 'trapped - rate * c * (sites - trapped)', initial = 0}
unknown.trapped = {source = 'rate * c * (sites - trapped) - trapped', initial = 0}
unknown.phi = {flux = 'grad(phi)', storage = 0, source = 'load + c / 1e20', initial = 0}
unknown.w = {flux = 'grad(w)', storage = 'w + phi', initial = 0}
boundary.xmin = {c.dirichlet = 'solubility * (1 + w)', phi.dirichlet = 0}
boundary.default = {c.inflow = 0, phi.inflow = 0, w.inflow = 0}
time.end = 0.4
[report]
held = {integral = 'trapped'}
potential = {at = [0.7], of = 'phi'}
pressure = {integral = 'w'})toml",
                            {"rate", "sites", "load", "solubility"});
}

TEST_CASE("Derivatives hold across a narrow latent heat, at any tolerance") {
  check_against_differences(R"toml(
mesh = {shape = 'box', upper = [0.02], cells = [40]}
space = {degree = 1, mass = 'lumped'}
define = {c = 1000, latent = 3.9e5, melting = 660}
equation.capacity = '2700 * (c + latent * exp(-((u - melting) / 0.05)^2) / (0.05 * sqrt(pi)))'
equation.flux = '160 * p'
equation.initial = 720
boundary.xmax.inflow = '1000 * (25 - u)'
report.skin = {at = [0.02]}
time.end = 25
time.rtol = )toml" + std::string(GENERATE("1e-4", "1e-6", "1e-8")),
                            {"c", "latent", "melting"});
}

TEST_CASE("Derivatives hold where nodes leave a bound within a step") {
  check_against_differences(R"toml(
mesh = {shape = 'box', upper = [160], cells = [160]}
define = {strike = 40, r = 0.06, sigma = 0.2, payoff = 'max(strike - x, 0)'}
equation.flux = 'sigma^2 * x^2 / 2 * p'
equation.source = '(r - sigma^2) * x * p[1] - r * u'
equation.initial = 'payoff'
equation.lower = 'payoff'
boundary.default.dirichlet = 'payoff'
time.end = 1
report = {low.at = [36], high.at = [44]})toml",
                            {"strike", "r", "sigma"},
                            2e-3);  // over a shorter step, the runs' own errors show
}

TEST_CASE("Derivatives hold through the knots of tables, and terms that overflow inside") {
  check_against_differences(line + R"toml(
define = {a = 1.5, lag = 0.05, edge = 0.2}
table.law = {x = [0, 0.3, 0.6, 2], y = [1, 1.3, 1.2, 1.5]}
table.rain = {x = [0, 0.1, 0.2, 0.35], y = [0, 2, 1, 3], interpolation = 'step'}
equation.flux = 'law(a * u) * p'
equation.initial = 0
equation.source = 'log(1 + exp(4000 * (u - edge))) / 4000'
boundary.xmin.inflow = 'rain(t - lag)'
time.end = 0.5)toml" + reports,
                            {"a", "lag", "edge"});
}

TEST_CASE("Derivatives hold on a mesh that adapts", "[ranks]") {
  check_against_differences(line + R"toml(
define = {k = 0.01, r = 8}
equation = {flux = 'k * p', source = 'r * u * (1 - u)', initial = 'exp(-(x / 0.05)^2)'}
space.rtol = 1e-4
time.end = 0.7)toml" + reports,
                            {"k", "r"});
}

TEST_CASE("An unknown whose level is free keeps it in its derivative") {
  Run run(settings_of(line + R"toml(
define = {a = 2}
unknown.c = {flux = 'grad(c)', source = '-c', initial = 'x'}
unknown.phi = {flux = '(1 + c^2) * grad(phi)', storage = 0, source = 'a * cos(pi * x) * (1 + t)', initial = 0}
boundary.default = {c.inflow = 0, phi.inflow = 0}
time.end = 0.4
report.phi = {at = [0.3], of = 'phi'})toml",
                      {"a"}));
  CHECK(run.simulation.sensitivity(0, 0) == Approx(run.simulation.report(0) / 2).epsilon(1e-3));
}

TEST_CASE("A report is differentiated exactly, however large the level of the solution") {
  Run run(settings_of(line + R"toml(
define = {level = 1e9}
equation = {flux = 'p', initial = 'level'}
time.end = 1
report.gauge = {at = [0.3], of = 'sin(u - 1e9 + 1)'})toml",
                      {"level"}));
  CHECK(run.simulation.sensitivity(0, 0) == Approx(std::cos(1)).epsilon(1e-5));
}

TEST_CASE("A steady state has the derivatives of the steady equation") {
  Run run(settings_of(line + R"toml(
define = {k = 2, q = 3, stir = 0}
equation = {flux = 'k * p', source = 'q + stir', initial = 'x * (1 - x) * 0.75'}
boundary.default.dirichlet = 0
time.end = inf
report.middle = {at = [0.5]})toml",
                      {"k", "q", "stir"}));
  CHECK(run.simulation.sensitivity(0, 0) == Approx(-3.0 / 32).epsilon(2e-4));
  CHECK(run.simulation.sensitivity(0, 1) == Approx(1.0 / 16).epsilon(2e-4));
  CHECK(run.simulation.sensitivity(0, 2) == Approx(1.0 / 16).epsilon(2e-4));
}

TEST_CASE("A solution at rest takes long steps, and its derivative shorter ones") {
  Run run(settings_of(line + R"toml(
define = {power = 0}
equation = {flux = '1e6 * p', storage = '1e7 * u', source = 'power * cos(20 * t)', initial = 300}
time.end = 1
report.middle = {at = [0.5]})toml",
                      {"power"}));
  CHECK(run.simulation.sensitivity(0, 0) == Approx(std::sin(20) / 20 / 1e7).epsilon(1e-3));
}

TEST_CASE("The gradient by a table holds across an event at a given time", "[ranks]") {
  Run run(settings_of(line + R"toml(
define = {k = 1}
table.law = {x = [0, 1], y = [2, 2]}
equation = {flux = 'k * law(x) * p', initial = 'sin(pi * x)'}
boundary.default.dirichlet = 0
event.later = {when = 't > 0.03', set = {k = 0.25}}
time.end = 0.1
report.middle = {at = [0.5]})toml",
                      {"law"}));
  const double exponent = -M_PI * M_PI * (0.03 + 0.25 * 0.07);
  const double half = exponent * std::exp(2 * exponent) / 2;
  CHECK_THAT(run.simulation.gradient(0, 0),
             Catch::Matchers::Approx(std::vector{half, half}).epsilon(2e-4));
}

TEST_CASE("A table has derivatives where the solution decides the mesh or an event") {
  const std::string text = line + R"toml(
define = {heat = 3, a = 0, b = 0}
table.law = {x = [0, 4], y = [1, 5]}
equation = {flux = '(law(u) + a * (1 - u / 4) + b * u / 4) * p', initial = 0.1}
boundary.xmin.inflow = 'heat * sin(3 * t)'
time.end = 0.4
)toml" + GENERATE("event.off = {when = 'probe > 0.3', set = {heat = 0}}", "space.rtol = 1e-4") +
                           reports;
  const Settings settings = settings_of(text, {"law"});
  Run run(settings);
  const std::vector expected{differences(settings, "a")[0], differences(settings, "b")[0]};
  CHECK_THAT(run.simulation.gradient(0, 0), Catch::Matchers::Approx(expected).epsilon(1e-3));
  run.simulation.observe(0, 2);
  CHECK(run.simulation.gradient_of_observed(0).at(1) == Approx(2 * expected[1]).epsilon(1e-3));
}

TEST_CASE("A parameter without a derivative is refused by name") {
  const std::string text = line + R"toml(
define = {edge = 0.5, width = 0.3, knee = 0.4, twice = '2 * edge'}
equation = {flux = 'p', initial = 0, source = 'if(x < width, 1, 0) + if(x < knee, x, knee)'}
region.left.where = 'x < twice / 2'
time.end = 0.1)toml" + reports;
  const auto complaint = [&](const std::string& name) {
    return failure([&] { const Run run(settings_of(text, {name})); });
  };
  CHECK_THAT(complaint("edge"), Catch::Contains("\"edge\" picks cells or facets in region.left"));
  CHECK_THAT(complaint("width"), Catch::Contains("\"width\" moves a jump of equation.source"));
  CHECK_THAT(complaint("twice"), Catch::Contains("\"twice\" is an expression"));
  CHECK_THAT(complaint("kne"), Catch::Contains("knee"));
  CHECK(complaint("knee") == "(no failure)");
}

TEST_CASE("A jump in the solution draws a warning, and a kink does not") {
  const auto warnings = [](const std::string& integrand) {
    Run run(settings_of(line + R"toml(
define = {k = 1}
equation = {flux = 'k * p', initial = '2000 * x'}
time.end = 0.1
report.hot.integral = ')toml" +
                            integrand + "'",
                        {"k"}));
    return run.simulation.warnings();
  };
  CHECK(warnings("if(u > 900, u - 900, 0)").empty());
  const std::vector<std::string> found = warnings("if(u > 900, 1, 0)");
  REQUIRE(found.size() == 1);
  CHECK_THAT(found[0], Catch::StartsWith("report.hot.integral") && Catch::Contains("jumps"));
}
