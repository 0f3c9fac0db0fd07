// The compact stepper for small problems in one dimension: its accuracy, and its hand-overs.
#include <fmt/format.h>

#include <cmath>
#include <random>

#include "tests/api/columns.h"
#include "tests/support/catch.h"

using namespace host;
using Catch::Contains;
using Catch::StartsWith;

namespace {

double relative_distance(const Numbers& u, const Numbers& reference) {
  double distance = 0, size = 0;
  for (std::size_t i = 0; i < u.size(); ++i) {
    distance += std::pow(u[i] - reference[i], 2);
    size += std::pow(reference[i], 2);
  }
  return std::sqrt(distance / size);
}

/// Naming a linear solver leaves a problem to the general stepper.
Keys general(double rtol) {
  return {{"solver.linear", "fused"}, {"time.rtol", fmt::to_string(rtol)}};
}

/// A problem on [0, 1] with a parameter `drive`, of which every term is drawn.
class Draw {
 public:
  explicit Draw(unsigned seed) : random_(seed) {
    const bool is_round = pick(5) == 0;
    text = fmt::format("mesh = {{ shape = 'box', cells = [{}], symmetry = '{}' }}\n", 5 + pick(40),
                       is_round ? one_of({"cylindrical", "spherical"}) : "none");
    text += fmt::format("space = {{ degree = 1, mass = '{}' }}\n",
                        one_of({"lumped", "lumped", "consistent"}));
    text += fmt::format("define = {{ drive = 1, k = {}, v = {} }}\n", between(0.1, 1),
                        between(-40, 40));
    text += "table.weather = { x = [0, 0.03, 0.11, 0.2, 0.4], y = [0, 1, -0.5, 0.7, 0] }\n";
    text += "equation.initial = '" + one_of({"1", "1 + x", "1.5 + cos(5 * x)", "1 + (x > 0.43)"}) +
            "'\n";
    text += "equation.flux = '" + flux(is_round) + "'\n";
    text += "equation." +
            one_of({"storage = 'u'", "storage = '2 * u + u^3'", "storage = 'exp(u)'",
                    "capacity = '1 + k * x'", "capacity = '1 + u'", "storage = '(1 + t) * u'"}) +
            "\n";
    text += "equation.source = '" +
            one_of({"0", "0", "drive * x", "5 * u * (2 - u)", "-k * u^2", "3 * sin(40 * t)",
                    "-p / 2"}) +
            "'\n";
    if (pick(3) == 0)
      text += "region.top = { where = 'x > 0.6', flux = '3 * p', storage = 'u / 2' }\n";
    if (!is_round) text += "boundary.xmin." + condition() + "\n";
    text += "boundary.xmax." + condition() + "\n";
  }

  double between(double low, double high) { return low + (high - low) * pick(1000) / 1000; }

  std::string text;

 private:
  int pick(std::size_t count) { return static_cast<int>(random_() % count); }
  std::string one_of(const std::vector<std::string>& all) { return all[pick(all.size())]; }
  std::string flux(bool is_round) {
    if (!is_round && pick(4) == 0) return one_of({"k * (p - v * u)", "k * p - u^2"});
    return one_of({"k * p", "k * (1 + u^2) * p", "k * exp(u / 2) * p", "(k + x) * p",
                   "k * (1 + p^2)^0.25 * p", "k * (2 + sin(20 * t)) * p"});
  }
  std::string condition() {
    return one_of({"inflow = 0", "inflow = 'drive'", "inflow = '5 * (drive - u)'",
                   "dirichlet = 'drive'", "inflow = 'drive^4 - u^4'",
                   "dirichlet = '1 + 0.5 * sin(30 * t)'", "inflow = 'weather(t)'",
                   "dirichlet = '1 + (t > 0.07)'"});
  }

  std::mt19937 random_;
};

/// Counts the lines of the log that tell of a column's steps and hand-overs.
struct Tally {
  explicit Tally(Solver& solver) {
    solver.call(
        paraflux_solver_set_log, PARAFLUX_LOG_DEBUG,
        +[](void* context, int, const char* line) {
          const std::string text = line;
          Tally& tally = *static_cast<Tally*>(context);
          if (text.find("a column step") == std::string::npos) return;
          tally.steps += text.find("is accepted") != std::string::npos ? 1 : 0;
          tally.hand_overs += text.find("takes over") != std::string::npos ? 1 : 0;
        },
        this);
  }
  int steps = 0, hand_overs = 0;
};

const std::string rod = R"toml(
mesh = { shape = "box", cells = [20] }
space = { degree = 1, mass = "lumped" }
equation = { flux = "p", initial = "sin(pi * x)" }
)toml";

}  // namespace

TEST_CASE("A column follows a sine's decay on its mesh within rtol") {
  const double rtol = GENERATE(1e-2, 1e-3, 1e-4, 1e-6, 1e-7, 1e-9), end = GENERATE(0.01, 0.1, 1.0);
  const bool lumped = GENERATE(true, false);
  CAPTURE(rtol, end, lumped);
  Solver solver(
      rod, {{"time.rtol", fmt::to_string(rtol)}, {"space.mass", lumped ? "lumped" : "consistent"}});
  const Tally tally(solver);
  const double h = 0.05, cosine = std::cos(M_PI * h);
  const double rate = 2 * (1 - cosine) / (h * h) / (lumped ? 1 : (2 + cosine) / 3);
  Numbers exact = solver.nodes();
  for (double& x : exact) x = std::sin(M_PI * x) * std::exp(-rate * end);
  CHECK(relative_distance(solver.advance(end).solution(), exact) < rtol);
  CHECK(tally.steps == solver.statistic("steps"));
  CHECK(solver.statistic("eigenvalue.min") == Approx(1));
}

TEST_CASE("Drawn columns agree with the general stepper within rtol, and keep their balance") {
  constexpr unsigned draws = 60;
  int steps = 0, column_steps = 0;
  for (unsigned seed = 0; seed < draws; ++seed) {
    Draw draw(seed);
    const double rtol = std::array{1e-2, 1e-3, 1e-4, 1e-6, 1e-8}[seed % 5];
    const double span = draw.between(0.01, 0.1);
    CAPTURE(seed, draw.text, rtol, span);
    Solver column(draw.text, {{"time.rtol", fmt::to_string(rtol)}}),
        reference(draw.text, general(rtol / 300));
    const Tally tally(column);
    double worst = 0;
    for (int i = 1; i <= 5; ++i) {
      const double drive = draw.between(0.5, 2);
      for (Solver* solver : {&column, &reference}) solver->set("drive", drive).advance(i * span);
      worst = std::max(worst, relative_distance(column.solution(), reference.solution()) / rtol);
    }
    CHECK(worst < 1);
    const double content = reference.integrate("abs(u)");
    CHECK(std::abs(column.balance("imbalance")) < 0.1 * rtol * content);
    for (const char* item : {"stored", "source", "inflow"}) {
      CHECK(column.balance(item) ==
            Approx(reference.balance(item)).epsilon(3 * rtol).margin(3 * rtol * content));
    }
    steps += static_cast<int>(column.statistic("steps"));
    column_steps += tally.steps;
  }
  CHECK(column_steps > 0.8 * steps);
}

TEST_CASE("A long step through a large change of capacity is not trusted") {
  const std::string draining = R"toml(
    mesh = { shape = "box", cells = [31] }
    space = { degree = 1, mass = "lumped" }
    boundary = { xmin.inflow = "5 * (1 - u)", xmax.inflow = 0 }
    equation = { storage = "2 * u + u^3", flux = "0.35 * p + 11 * u", initial = "1.5 + cos(5 * x)" }
  )toml";
  Solver solver(draining, {{"time.rtol", "1e-2"}}), reference(draining, general(1e-6));
  CHECK(relative_distance(solver.advance(0.025).solution(), reference.advance(0.025).solution()) <
        1e-2);
}

TEST_CASE("A column of soil stores what rains on it") {
  Solver solver(soil), reference(soil, general(1e-6));
  const Tally tally(solver);
  const double before = solver.integrate("storage");
  for (int hour = 1; hour <= 6; ++hour) {
    for (Solver* each : {&solver, &reference})
      each->set("rain", 1e-7 * hour).advance(3600.0 * hour);
  }
  const double rain = 21 * 1e-7 * 3600;
  CHECK(solver.flow("xmax").total == Approx(rain).epsilon(1e-12));
  CHECK(solver.flow("xmax").rate == Approx(6e-7).epsilon(1e-12));
  CHECK(solver.balance("stored") == Approx(rain).epsilon(1e-4));
  CHECK(solver.integrate("storage") - before ==
        Approx(reference.integrate("storage") - before).epsilon(1e-3));
  CHECK(relative_distance(solver.solution(), reference.solution()) < 1e-3);
  CHECK(tally.hand_overs == 0);
  CHECK(tally.steps < 30);
  CHECK(solver.statistic("error.space") == Approx(reference.statistic("error.space")).epsilon(0.5));
}

TEST_CASE("A column lands on the switches in its data, and misses no pulse") {
  const std::string inflow =
      GENERATE("100 * (t > 3) * (t < 3.01)", "exp(-((t - 3) / 0.01)^2) / sqrt(pi) / 0.01",
               "(1 - cos(2 * pi * t)) / 9");
  Solver solver(
      rod,
      {{"boundary.xmin.inflow", "0"}, {"boundary.xmax.inflow", inflow}, {"time.rtol", "1e-4"}});
  const Tally tally(solver);
  CHECK(solver.advance(9).balance("stored") == Approx(1).epsilon(1e-4));
  CHECK(tally.steps == solver.statistic("steps"));
}

TEST_CASE("A column keeps to time.max_step and time.stops") {
  Solver solver(rod,
                {{"time.rtol", "1e-2"}, {"time.max_step", "0.001"}, {"time.stops", "[0.0042]"}});
  Numbers times = {0};
  solver.call(
      paraflux_solver_set_progress,
      +[](void* context, double t, double) {
        static_cast<Numbers*>(context)->push_back(t);
        return 0;
      },
      &times);
  solver.advance(0.01);
  CHECK(std::count(times.begin(), times.end(), 0.0042) == 1);
  for (std::size_t i = 1; i < times.size(); ++i) CHECK(times[i] - times[i - 1] < 0.001 + 1e-15);
  CHECK(times.back() == 0.01);
}

TEST_CASE("Each column reads its own fields and tables") {
  const auto made = [](const Keys& keys) {
    const Problem layered = problem(rod + "table.k = { x = [0, 1], y = [1, 2] }", keys);
    const Numbers ones(20, 1.0);
    check(paraflux_problem_set_field(layered.get(), "c", PARAFLUX_ON_CELLS, ones.data(), 20));
    check(paraflux_problem_set(layered.get(), "equation.flux", "c * k(u) * p"));
    check(paraflux_problem_set(layered.get(), "equation.storage", "c * u"));
    return Solver(layered);
  };
  Solver solver = made({}), reference = made(general(1e-9));
  const Tally tally(solver);
  Numbers rising(21);
  for (int i = 0; i < 21; ++i) rising[i] = 1 + 0.2 * i;
  for (Solver* each : {&solver, &reference}) {
    each->advance(0.01).call(paraflux_solver_set_field, "c", PARAFLUX_ON_CELLS, rising.data(), 20);
    each->advance(0.02).call(paraflux_solver_set_field, "c", PARAFLUX_AT_NODES, rising.data(), 21);
    each->advance(0.03).call(paraflux_solver_set_table, "k", Numbers{0, 1}.data(),
                             Numbers{3, 1}.data(), 2);
    each->advance(0.04);
  }
  CHECK(relative_distance(solver.solution(), reference.solution()) < 1e-6);
  CHECK(tally.steps == solver.statistic("steps"));
}

TEST_CASE("The flows at a column's ends are those of its parts") {
  Solver solver(rod, {{"equation.initial", "x"}, {"boundary.default.dirichlet", "2 * x"}});
  const Tally tally(solver);
  Numbers totals(2), rates(2);
  solver.call(paraflux_solver_get_part_flows, "", "default", totals.data(), rates.data(), 2)
      .advance(3);
  solver.call(paraflux_solver_get_part_flows, "", "default", totals.data(), rates.data(), 2);
  CHECK_THAT(rates, Catch::Matchers::Approx(Numbers{-2, 2}).margin(1e-5));
  CHECK(totals[0] + totals[1] == Approx(0.5).margin(1e-5));  // from x to 2 x
  CHECK(totals[0] == Approx(-6 + 1.0 / 6).margin(1e-3));
  CHECK(tally.steps == solver.statistic("steps"));
}

TEST_CASE("What a column cannot do, the general stepper takes over with nothing lost") {
  const Keys keys =
      GENERATE(Keys{{"equation.storage", "u + 5 * clamp((u - 0.5) / 1e-3, 0, 1)"}},
               Keys{{"equation.storage", "min(u, 0.6) + 1e-3 * u"}},
               Keys{{"equation.flux", "p - 200 * u * (t > 0.02)"}, {"space.mass", "consistent"}});
  CAPTURE(keys[0].second);
  const auto made = [&](Keys more) {
    more.insert(more.end(), keys.begin(), keys.end());
    return Solver(
        "mesh = { shape = 'box', cells = [20] }\nspace = { degree = 1, mass = 'lumped' }\n"
        "equation = { flux = 'p', initial = 0.1 }\nboundary.xmax.inflow = '8 * (1 - u)'\n"
        "boundary.xmin.dirichlet = 0.1",
        more);
  };
  Solver solver = made({{"time.rtol", "1e-4"}}), reference = made(general(1e-7));
  const Tally tally(solver);
  for (int i = 1; i <= 10; ++i) solver.advance(0.01 * i);
  CHECK(tally.steps > 0);
  CHECK(tally.hand_overs > 0);
  CHECK(tally.hand_overs < 5);
  CHECK(relative_distance(solver.solution(), reference.advance(0.1).solution()) < 3e-4);
  CHECK(solver.flow("xmax").total == Approx(reference.flow("xmax").total).epsilon(3e-4));
  CHECK(solver.balance("imbalance") == Approx(0).margin(1e-5));
}

TEST_CASE("A column fails and refuses as any solver does") {
  const std::string text = rod + "define = { k = 1, c = 1 }";
  SECTION("a conductivity that turns negative") {
    Solver solver(text, {{"equation.flux", "k * p"}});
    const Numbers before = solver.advance(0.01).set("k", -1e-3).solution();
    CHECK_THAT(outcome(paraflux_solver_advance(solver.get(), 0.02)),
               StartsWith("solve_failed") && Contains("equation.ellipticity"));
    CHECK(solver.solution() == before);
    CHECK(solver.set("k", 1).advance(0.02).time() == 0.02);
  }
  SECTION("a negative capacity") {
    Solver solver(text, {{"equation.capacity", "c"}});
    CHECK_THAT(outcome(paraflux_solver_set_parameter(solver.advance(0.01).get(), "c", -1)),
               StartsWith("bad_input"));
    CHECK(solver.advance(0.02).solution() ==
          Solver(text, {{"equation.capacity", "c"}}).advance(0.01).advance(0.02).solution());
  }
  SECTION("a term that becomes undefined") {
    Solver solver(text, {{"equation.source", "sqrt(0.5 - t)"}});
    CHECK_THAT(outcome(paraflux_solver_advance(solver.get(), 1)),
               Contains("equation.source is not a finite number"));
    CHECK(solver.time() == Approx(0.5));
  }
  SECTION("a solution that blows up") {
    Solver solver(
        text,
        {{"equation.source", "u^2"}, {"equation.initial", "1"}, {"boundary.default.inflow", "0"}});
    CHECK_THAT(outcome(paraflux_solver_advance(solver.get(), 2)), StartsWith("solve_failed"));
    CHECK(solver.time() == Approx(1).epsilon(1e-4));
  }
}

TEST_CASE("A closed column keeps its content over any span of time") {
  const double end = GENERATE(1e3, 1e9, 1e15);
  Solver solver(rod, {{"equation.initial", "x"}, {"boundary.default.inflow", "0"}});
  CHECK_THAT(solver.advance(end).solution(),
             Catch::Matchers::Approx(Numbers(21, 0.5)).epsilon(1e-6));
}

TEST_CASE("A long step does not damp a disturbance that grows") {
  Solver solver(rod, {{"equation.source", "u * (1 - u)"},
                      {"equation.initial", "1e-3"},
                      {"boundary.default.inflow", "0"},
                      {"time.rtol", "1e-2"},
                      {"time.atol", "1e-4"}});
  CHECK(solver.advance(1000).solution()[3] == Approx(1).epsilon(1e-2));
}

TEST_CASE("Each of many solvers warns once of a storage that falls, and again after a restart") {
  const Problem falling = problem(
      rod,
      {{"equation.flux", "1e-6 * p"}, {"equation.storage", "u - 2 * u^2"}, {"time.rtol", "1e-3"}});
  std::vector<Solver> solvers;
  solvers.reserve(12);
  for (int i = 0; i < 12; ++i) solvers.emplace_back(falling);
  for (int round = 0; round < 2; ++round) {
    for (int i = 1; i <= 4; ++i) {
      for (Solver& solver : solvers) solver.advance(1e-3 * i);
    }
    for (Solver& solver : solvers) {
      const std::vector<std::string> warnings = solver.names("warnings");
      REQUIRE(warnings.size() == 1);
      CHECK_THAT(warnings[0], StartsWith("the storage falls"));
      solver.restart();
    }
  }
}
