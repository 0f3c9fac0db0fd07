#include <cmath>
#include <numeric>
#include <set>

#include "lib/analysis/reports.h"
#include "lib/model/initial.h"
#include "lib/problem/problem.h"
#include "lib/sensitivity/history.h"
#include "lib/sensitivity/tangents.h"
#include "tests/fem/meshes.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;
using namespace paraflux::testing;

namespace {

std::vector<double> wave(std::size_t count, double mean, double amplitude) {
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) values[i] = mean + amplitude * std::sin(1.0 + 2.3 * i);
  return values;
}

/// Fixed steps and a tight tolerance make the discrete problem a smooth function of the values.
Settings make_settings(const std::string& terms) {
  Problem problem = Problem::parse(R"toml(
mesh = {shape = 'box', cells = [4, 3]}
time = {end = 0.5, step = 0.05, rtol = 1e-10}
boundary.default.inflow = 0
table.law = {x = [-1, 0.3, 0.6, 4], y = [1, 1.2, 2, 1.5]}
table.course = {x = [0, 0.17, 0.33, 0.6], y = [0.1, 0.9, 0.4, 0.7]}
report.probe = {at = [0.1, 0.6], of = 'u^2 + cells * p[1]'}
report.total = {integral = 'nodes * u + law(u)'}
report.outflow = {integral = 'dot(p, normal) + u', over = 'xmax'}
)toml" + terms);
  problem.set_field("cells", {FieldSettings::Kind::cell, wave(24, 1, 0.3)});
  problem.set_field("nodes", {FieldSettings::Kind::nodal, wave(63, 1, 0.2)});
  problem.set_field("vertices", {FieldSettings::Kind::nodal, wave(20, 0.5, 0.2)});
  return problem.settings();
}

std::vector<double>& values_of(Settings& settings, const std::string& name) {
  return settings.tables.count(name) != 0 ? settings.tables[name].y : settings.fields[name].values;
}

/// Runs, and sums the reports with weights that change from step to step.
struct Misfit {
  explicit Misfit(const Settings& settings, double history_bytes = 1e8) {
    const ReplacedFields none;
    MeshedProblem problem(Blueprint::build(std::make_shared<Settings>(settings), world()), none);
    Statistics statistics;
    PointLocator locator(problem.space, problem.model.cell_precedence());
    Reports reports(problem.context(), locator);
    Integrator integrator(settings, problem.model, problem.space, problem.fields, statistics, {});
    const auto initial = [&] {
      return initial_values(0, problem.model, problem.space, problem.fields);
    };
    integrator.start(0, initial());
    Tangents tangents(problem, none, integrator, statistics, history_bytes);
    tangents.start(initial);
    for (int step = 0; integrator.time() < settings.time.end; ++step) {
      integrator.step(settings.time.end);
      tangents.advance();
      value += (step - 4.5) * reports.value(step % 3, integrator.time(), integrator.solution());
      tangents.observe(step % 3, step - 4.5);
    }
    if (!settings.sensitivities.empty()) gradient = tangents.gradient_of_observed(0);
  }

  double value = 0;
  std::vector<double> gradient;
};

const std::string nonlinear = R"toml(
equation = {flux = 'cells * law(u) * p', storage = 'nodes * u + cells * u^3', source = 'vertices - u', initial = 'nodes * x'}
boundary.xmin.dirichlet = 'course(t) * vertices'
boundary.ymax.inflow = 'nodes * course(t) - u'
)toml";
const std::string linear = R"toml(
equation = {flux = 'nodes * p', capacity = 'cells * law(x)', initial = 'vertices'}
boundary.xmin.dirichlet = 'course(t)'
)toml";
const std::string with_capacity = R"toml(
equation = {flux = 'p - [9 * u * vertices, 0]', capacity = 'cells * (1 + t)', initial = 'law(x)'}
boundary.xmin.dirichlet = 'course(t) + nodes'
boundary.xmax.dirichlet = 0
)toml";

}  // namespace

TEST_CASE("The adjoint passes the Taylor test, wherever a field or a table stands", "[ranks]") {
  const Settings plain = make_settings(GENERATE(nonlinear, linear, with_capacity));
  const std::string name = GENERATE("cells", "nodes", "vertices", "law", "course");
  Settings settings = plain;
  settings.sensitivities = {name};
  const Misfit base(settings);
  const std::vector<double> direction = wave(values_of(settings, name).size(), 0.3, -1);
  REQUIRE(base.gradient.size() == direction.size());
  const double slope =
      std::inner_product(direction.begin(), direction.end(), base.gradient.begin(), 0.0);
  const auto remainder = [&](double h) {
    Settings moved = plain;
    for (std::size_t i = 0; i < direction.size(); ++i)
      values_of(moved, name)[i] += h * direction[i];
    return std::abs(Misfit(moved).value - base.value - h * slope);
  };
  CAPTURE(name, plain.unknowns[0].terms.flux->text, slope);
  CHECK(remainder(1e-4) <= remainder(1e-3) / 50 + 1e-8 * std::abs(slope));
}

TEST_CASE("A history that holds few states gives the same gradient", "[ranks]") {
  Settings settings = make_settings(nonlinear);
  settings.sensitivities = {"cells"};
  CHECK_THAT(Misfit(settings, 0).gradient,
             Catch::Matchers::Approx(Misfit(settings).gradient).margin(1e-6));
}

TEST_CASE("A sweep keeps to its memory, and repeats each step only a few times") {
  constexpr int steps = 1000, capacity = 40;
  const Tableau euler = radau_iia(1);
  StepHistory history(capacity);
  for (int i = 0; i < steps; ++i) {
    const double start = i, end = i + 1;
    history.add({&euler, start, 1, start, {end}, &start}, 1, &end, {});
  }
  int solves = 0, wrong = 0, visits = 0;
  std::vector<std::weak_ptr<const StepHistory::State>> seen;
  history.sweep(
      [&](const StepHistory::Record&, const StepHistory::Record& before) {
        ++solves;
        seen.push_back(before.state);
        return StepHistory::State{before.state->stages, {before.state->stages[0] + 1}};
      },
      [&](std::size_t index, const StepHistory::Record& record) {
        wrong += int{record.state->start[0] != double(index) || int(index) != steps - ++visits};
        std::set<const void*> alive;
        for (const auto& state : seen) alive.insert(state.lock().get());
        wrong += int{alive.size() > capacity};
      });
  CHECK(visits == steps);
  CHECK(wrong == 0);
  CHECK(solves < 3 * steps);
}

TEST_CASE("What the adjoint cannot follow is refused") {
  const auto complaint = [](const std::string& terms, const std::string& name = "law") {
    Settings settings = make_settings(terms);
    settings.sensitivities = {name};
    return failure([&] { const Misfit misfit(settings); });
  };
  CHECK_THAT(complaint("equation = {flux = 'p', initial = 5, lower = 'law(x)'}"),
             Catch::Contains("equation.lower"));
  CHECK_THAT(complaint("equation = {flux = 'p', initial = 0, capacity = 'law(u)'}"),
             Catch::Contains("equation.capacity"));
  CHECK_THAT(complaint("equation = {flux = 'p', initial = 0}\ndefine.q = 0\nevent.on = {when = "
                       "'total > 1', set = {q = 1}}",
                       "cells"),
             Catch::Contains("reads a report"));
}
