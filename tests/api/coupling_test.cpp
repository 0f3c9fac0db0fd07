// Systems by the names of their unknowns, derivatives, and data at the nodes of a boundary part.
#include <cmath>
#include <numeric>

#include "tests/api/host.h"
#include "tests/support/catch.h"

using namespace host;
using Catch::Contains;
using Catch::StartsWith;
using Numbers = std::vector<double>;

namespace {

/// `a` decays into `b`, which does not move.
const char* const chain = R"toml(
mesh = { shape = "box", cells = [20] }
space.degree = 4
unknown.a = { flux = "grad(a)", source = "-a", exact = "sin(pi * x) * exp(-r * t)" }
unknown.b = { source = "1e9 * a", exact = "1e9 * sin(pi * x) * (1 - exp(-r * t)) / r" }
define.r = "pi^2 + 1"
boundary.default.a.dirichlet = 0
time = { end = 0.1, rtol = 1e-8 }
report.b = { at = [0.5], of = "b" }
)toml";

constexpr double rate = M_PI * M_PI + 1;

const char* const plate = R"toml(
mesh = { shape = "box", cells = [3, 4], lower = [1, 0], upper = [2, 1] }
equation = { flux = "p", initial = 0 }
boundary = { xmin.dirichlet = 0, xmax.inflow = 0, default.inflow = 0 }
time.rtol = 1e-9
)toml";

struct Flows {
  Numbers totals, rates;
};

std::vector<int64_t> nodes_of(const Solver& solver, const char* part) {
  return client::array_of<int64_t>(paraflux_solver_part_nodes, solver.get(), nullptr, part);
}

Flows flows_of(Solver& solver, const char* part) {
  const std::size_t size = nodes_of(solver, part).size();
  Flows flows{Numbers(size), Numbers(size)};
  solver.call(paraflux_solver_get_part_flows, nullptr, part, flows.totals.data(),
              flows.rates.data(), size);
  return flows;
}

double sum(const Numbers& values) { return std::accumulate(values.begin(), values.end(), 0.0); }

}  // namespace

TEST_CASE("A system is read and written by the names of its unknowns") {
  Solver solver(chain);
  REQUIRE(solver.names("unknowns") == std::vector<std::string>{"a", "b"});
  CHECK((solver.count("components") == 2 && solver.statistic("dofs") == 2 * 81));
  Numbers a(81), both(2 * 81);
  solver.call(paraflux_solver_get_unknown, "a", a.data(), 81);
  for (double& value : a) value *= 2;
  solver.call(paraflux_solver_set_unknown, "a", a.data(), 81).run();
  const double lost = 1 - std::exp(-rate / 10);
  CHECK(solver.report("b") == Approx(2e9 * lost / rate).epsilon(1e-6));
  CHECK(solver.evaluate("flux_a / exact_a", {0.25})[0] == Approx(2 * M_PI).epsilon(1e-5));

  CHECK(solver.balance("stored", "a") == Approx(-4 / M_PI * lost).epsilon(1e-6));
  CHECK(solver.balance("source", "b") == Approx(4e9 / M_PI * lost / rate).epsilon(1e-6));
  CHECK(solver.flow("default", "a").total == Approx(-4 * M_PI * lost / rate).epsilon(1e-6));
  CHECK(solver.flow("default", "b").total == 0);

  solver.call(paraflux_solver_get_solution, both.data(), 2 * 81);
  solver.call(paraflux_solver_get_unknown, "b", a.data(), 81);
  CHECK((both[2 * 7 + 1] == a[7] && a[7] > 0));
  double value = 0;
  CHECK_THAT(outcome(paraflux_solver_statistic(solver.get(), "balance.stored", &value)),
             StartsWith("bad_argument") && Contains("a, b"));
  CHECK_THAT(outcome(paraflux_solver_get_unknown(solver.get(), "c", a.data(), 81)),
             StartsWith("bad_argument") && Contains("no unknown"));
}

TEST_CASE("A system goes through a checkpoint, stops on a report, and writes a column each") {
  const Folder folder;
  const std::string path = folder / "state";
  Solver(chain).advance(0.02).call(paraflux_solver_save, path.c_str());
  Solver later(chain, {{"time.stop_when", "b > 0.5e9 / r"}, {"output.nodes", folder / "n.csv"}});
  later.call(paraflux_solver_restore, path.c_str()).run();
  CHECK(later.time() == Approx(std::log(2) / rate).epsilon(1e-6));
  CHECK(later.balance("stored", "b") == Approx(1e9 / M_PI / rate).epsilon(1e-6));
  CHECK_THAT(contents(folder / "n.csv"), StartsWith("x,a,b"));
  CHECK_THAT(outcome(paraflux_solver_restore(Solver(decaying_sine, {{"mesh.cells", "[20]"}}).get(),
                                             path.c_str())),
             StartsWith("bad_input"));
}

TEST_CASE("Both studies reach their orders on a system") {
  Solver solver(chain, {{"space.degree", "2"}, {"mesh.cells", "[8]"}, {"time.end", "0.4"}});
  for (const char* study : {"time", "space"}) {
    solver.call(paraflux_solver_verify, study);
    CHECK_THAT(client::text_of(paraflux_solver_study_text, solver.get()),
               Contains("Every predicted order is reached"));
  }
}

TEST_CASE("A host reads derivatives at any time, and the gradient of what it has observed") {
  Solver solver(decaying_sine, {{"table.g", "{ x = [0, 1], y = [1, 1] }"},
                                {"equation.flux", "k * g(t) * p"},
                                {"sensitivity.parameters", R"(["k", "g"])"}});
  const auto slope = [](double t) { return -M_PI * M_PI * t * std::exp(-M_PI * M_PI * t); };
  solver.advance(0.04).call(paraflux_solver_observe, "centre", 2.0);
  CHECK(result_of<double>(paraflux_solver_sensitivity, solver.get(), "centre", "k") ==
        Approx(slope(0.04)));
  Numbers field(101);
  solver.run().call(paraflux_solver_get_sensitivity, "k", field.data(), 101);
  CHECK(field[5] == Approx(slope(0.1) * std::sin(M_PI * solver.nodes()[5])));
  solver.call(paraflux_solver_observe, "centre", -1.0);
  CHECK(sum(client::array_of<double>(paraflux_solver_gradient, solver.get(), nullptr, "g")) ==
        Approx(2 * slope(0.04) - slope(0.1)).epsilon(1e-4));
  CHECK_THAT(outcome(paraflux_solver_get_sensitivity(solver.get(), "g", field.data(), 101)),
             StartsWith("bad_argument") && Contains("gradient"));
}

TEST_CASE("A host fits a parameter, and reads the result only after that") {
  const Folder folder;
  std::ofstream data(folder / "data.csv");
  data.precision(12);
  data << "t,centre\n";
  for (const double t : {0.02, 0.05, 0.1})
    data << t << ',' << std::exp(-0.7 * M_PI * M_PI * t) << '\n';
  data.close();
  Solver solver(decaying_sine, {{"fit.parameters", R"(["k"])"}, {"fit.data", folder / "data.csv"}});
  double value = 0;
  CHECK_THAT(outcome(paraflux_solver_fit_values(solver.get(), "value", &value, 1, nullptr)),
             StartsWith("bad_argument") && Contains("no fit"));
  solver.call(paraflux_solver_fit).call(paraflux_solver_fit_values, "value", &value, 1, nullptr);
  CHECK(value == Approx(0.7));
  CHECK_THAT(client::text_of(paraflux_solver_fit_text, solver.get()), Contains("k"));
}

TEST_CASE("Flows that go in at the nodes of one side come out at those of the other") {
  // The steady flux 1 gives each node of a quadratic edge its weight in Simpson's rule.
  Solver solver(plate);
  const std::vector<int64_t> nodes = nodes_of(solver, "xmax");
  REQUIRE((nodes.size() == 9 && nodes_of(solver, "xmin").size() == 9));
  const Numbers x = solver.nodes();
  Numbers weights, values(9);
  for (const int64_t node : nodes) {
    CHECK(x[2 * node] == 2);
    const int place = static_cast<int>(std::lround(8 * x[2 * node + 1]));
    weights.push_back((place % 8 == 0 ? 1 : place % 2 == 0 ? 2 : 4) / 24.0);
  }
  solver.call(paraflux_solver_set_part_flows, nullptr, "xmax", weights.data(), 9).advance(30);
  solver.call(paraflux_solver_get_part_values, nullptr, "xmax", values.data(), 9);
  const Flows in = flows_of(solver, "xmax"), out = flows_of(solver, "xmin");
  for (int i = 0; i < 9; ++i) {
    CHECK(values[i] == Approx(1).epsilon(1e-7));
    CHECK(in.totals[i] == Approx(30 * weights[i]).epsilon(1e-10));
    CHECK(out.rates[i] == Approx(-weights[i]).epsilon(1e-6));
  }
  CHECK(sum(out.totals) == Approx(0.5 - 30).epsilon(1e-7));
}

TEST_CASE("The flows of a host's Dirichlet data add up to what the body has gained") {
  const Keys keys = GENERATE(Keys{}, Keys{{"equation.storage", "u + u^3 / 10"}},
                             Keys{{"mesh.symmetry", "cylindrical"}, {"space.degree", "1"}});
  Solver solver(plate, keys), later(plate, keys);
  Numbers wall(nodes_of(solver, "xmin").size()), found(wall.size());
  for (int round = 1; round <= 3; ++round) {
    for (std::size_t i = 0; i < wall.size(); ++i) wall[i] = 0.1 * round + 0.2 * std::sin(i * round);
    solver.call(paraflux_solver_set_part_values, nullptr, "xmin", wall.data(), wall.size());
    solver.advance(0.05 * round);
  }
  CHECK(sum(flows_of(solver, "xmin").totals) == Approx(solver.integrate("storage")).epsilon(1e-5));

  const Folder folder;
  solver.call(paraflux_solver_save, (folder / "state").c_str());
  later.call(paraflux_solver_restore, (folder / "state").c_str()).advance(1);
  later.call(paraflux_solver_get_part_values, nullptr, "xmin", found.data(), found.size());
  CHECK_THAT(found, Catch::Matchers::Approx(wall));
}

TEST_CASE("Data of the wrong kind or length for a part are refused") {
  Solver solver(plate);
  Numbers data(9);
  paraflux_solver* const s = solver.advance(0.1).get();
  CHECK_THAT(outcome(paraflux_solver_get_part_flows(s, "u", "xmin", data.data(), data.data(), 9)),
             StartsWith("bad_argument") && Contains("before stepping"));
  CHECK_THAT(outcome(paraflux_solver_set_part_values(s, "", "xmax", data.data(), 9)),
             Contains("takes flows"));
  CHECK_THAT(outcome(paraflux_solver_set_part_flows(s, "", "xmin", data.data(), 9)),
             Contains("takes values"));
  CHECK_THAT(outcome(paraflux_solver_set_part_values(s, "", "xmin", data.data(), 8)),
             Contains("9 nodes"));
}
