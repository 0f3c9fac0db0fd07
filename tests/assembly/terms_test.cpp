#include <algorithm>

#include "tests/assembly/discrete.h"
#include "tests/support/catch.h"

using namespace paraflux;
using namespace paraflux::testing;
using Catch::Contains;

namespace {

const char* const square = R"toml(
mesh.cells = [4, 4]
equation = { flux = "p", initial = "1 + x" }
boundary.default.inflow = 0
)toml";

const char* const rod = R"toml(
mesh.cells = [8]
equation = { flux = "p", initial = "1 + x" }
boundary.default.inflow = 0
)toml";

/// Over the free rows that `counts` picks.
template <typename Counts>
double largest_residual(Discrete& d, const Counts& counts) {
  const Array<double> residual = d.residual(d.stages);
  double largest = 0;
  for (int i = 0; i < d.rows.halo().owned() * d.s; ++i) {
    if (counts(i / d.s)) largest = std::max(largest, std::abs(residual[i]));
  }
  return world().max(largest);
}

double largest_residual(Discrete& d) {
  return largest_residual(d, [](int) { return true; });
}

}  // namespace

TEST_CASE("With a symmetry, sources and inflows are those of the whole body") {
  for (const char* mass : {"consistent", "lumped"}) {
    for (const char* degree : {"1", "3"}) {
      CAPTURE(mass, degree);
      const Keys keys = {{"space.mass", mass},
                         {"space.degree", degree},
                         {"equation.source", "1"},
                         {"boundary.default.inflow", "1"}};
      Keys ball = keys, can = keys;
      ball.emplace_back("mesh.symmetry", "spherical");
      can.emplace_back("mesh.symmetry", "cylindrical");
      const Flows in_ball = Discrete(rod, ball).flows()[0],
                  in_can = Discrete(square, can).flows()[0];
      CHECK(in_ball.source[0] == Approx(4 * M_PI / 3).epsilon(1e-12));
      CHECK(in_ball.inflow[0][0] == Approx(4 * M_PI).epsilon(1e-12));
      CHECK(in_can.source[0] == Approx(M_PI).epsilon(1e-12));
      CHECK(in_can.inflow[0][0] == Approx(4 * M_PI).epsilon(1e-12));
    }
  }
}

TEST_CASE("A point source and an inflow on interior facets count once") {
  Discrete d(square, {{"point.well", R"({at = [0.5, 0.5], source = "2 * u"})"},
                      {"boundary.foil",
                       R"({where = "abs(x - 0.25) < 1e-9", interior = true, inflow = "u"})"}});
  const Flows flows = d.flows()[0];
  CHECK(flows.source[0] == Approx(3).epsilon(1e-12));
  CHECK(flows.inflow[0][0] == Approx(1.25).epsilon(1e-12));
}

TEST_CASE("A linear function is steady on a large regular mesh, and on one of many shapes") {
  std::string planes = "[0";
  for (int i = 1; i <= 70; ++i) planes += ", " + std::to_string(i * i / 4900.0);
  for (const Keys& mesh : {Keys{{"mesh.cells", "[90, 90]"}},
                           Keys{{"mesh.cells", "[1, 120]"}, {"mesh.x", planes + "]"}}}) {
    Keys keys = mesh;
    keys.insert(keys.end(), {{"space.degree", "1"}, {"boundary.default.inflow", "normal[1]"}});
    Discrete d(square, keys);
    CHECK(largest_residual(d) < 1e-12);
  }
}

TEST_CASE("A periodic seam is one facet, and data that jump there keep their mean") {
  Discrete d(
      rod,
      {{"mesh.periodic", "true"},
       {"boundary", R"({seam = {where = "x < 0.01 or x > 0.99", interior = true, inflow = 1}})"}},
      1);
  std::fill(d.stages.begin(), d.stages.end(), 0.0);
  const Flows flows = d.flows()[0];
  CHECK(flows.inflow[0][0] == Approx(1));
  CHECK(-flows.stored[0] * d.step.tau == Approx(1.5).epsilon(1e-7));
}

TEST_CASE("A jump that matches the flow of an interface is a steady state") {
  // The flux is 1 everywhere, and so is the jump times the conductance.
  Discrete d(
      square,
      {{"region.left", R"({where = "x < 0.5", initial = "x"})"},
       {"region.right", R"({where = "x > 0.5", flux = "2 * p", initial = "0.5 + x / 2"})"},
       {"interface.joint", R"x({between = ["left", "right"], flow = "4 * (from(u) - to(u))"})x"},
       {"boundary.default.inflow", "normal[1]"}});
  CHECK(d.space.global_size() == 90);
  CHECK(largest_residual(d) < 1e-13);
}

TEST_CASE("An unknown with no flux gains the integral of its source's interpolant") {
  Discrete d(R"toml(
mesh.cells = [4, 4]
unknown.c = { flux = "grad(c)", source = "-c * held", initial = "x" }
unknown.held = { source = "c * held", initial = "y" }
boundary.default.c.inflow = 0
)toml");
  const std::vector<Flows> flows = d.flows();
  CHECK(flows[0].source[0] == Approx(-0.25).epsilon(1e-12));
  CHECK(flows[1].source[0] == Approx(0.25).epsilon(1e-12));
}

TEST_CASE("Initial data that jump between materials keep the stored quantity") {
  // A quarter holds 7 * 3^2 for each unit of volume, and the rest 1.
  for (const char* degree : {"1", "2", "3"}) {
    CAPTURE(degree);
    Discrete d(
        square,
        {{"space.degree", degree},
         {"equation.storage", "u^2"},
         {"equation.initial", "1"},
         {"region.hot", R"({where = "x < 0.5 and y < 0.5", storage = "7 * u^2", initial = 3})"}},
        1);
    std::fill(d.stages.begin(), d.stages.end(), 0.0);
    CHECK(-d.flows()[0].stored[0] * d.step.tau == Approx(0.25 * 63 + 0.75).epsilon(1e-6));
  }
}

TEST_CASE("A bound adds what keeps the solution on it") {
  Discrete d(square,
             {{"equation.initial", "1"}, {"equation.lower", "1"}, {"equation.source", "-3"}});
  CHECK(largest_residual(d, [&](int row) { return d.x(row) == 0.125; }) == 0);
  CHECK(d.flows()[0].bounds[0] == Approx(3).epsilon(1e-12));
}

TEST_CASE("Bounds that contradict each other or Dirichlet data are refused by key and place") {
  CHECK_THROWS_WITH(Discrete(rod, {{"equation.lower", "3 * x^9"}, {"equation.upper", "2"}}),
                    Contains("equation.lower") && Contains("equation.upper") && Contains("x = 1"));
  Discrete d(rod, {{"equation.upper", "1.5"}, {"boundary.xmax.dirichlet", "2"}});
  CHECK_THROWS_WITH(d.flows(), Contains("equation.upper") && Contains("boundary.xmax"));
}

TEST_CASE("Upwinding leaves cells alone where diffusion outweighs convection") {
  for (const char* degree : {"1", "2"}) {
    for (const char* flux : {"0.14 * p - [u, 0.5 * u]", "0.14 * p - [u^2 / 4, 0]"}) {
      CAPTURE(degree, flux);
      const Keys keys = {{"space.degree", degree}, {"equation.flux", flux}};
      Keys plain = keys;
      plain.emplace_back("space.upwind", "none");
      Discrete upwinded(square, keys), galerkin(square, plain);
      const Array<double> state = upwinded.shaken(upwinded.stages, 0.01);
      const Array<double> a = upwinded.residual(state), b = galerkin.residual(state);
      for (std::size_t i = 0; i < a.size(); ++i) CHECK(a[i] == Approx(b[i]).margin(1e-14));
    }
  }
}

TEST_CASE("Upwinded linear elements have a monotone matrix and a diagonal mass") {
  for (const char* velocity : {"[1, 0]", "[1, 0.3]", "[-0.4, 1]"}) {
    CAPTURE(velocity);
    Discrete d(square,
               {{"space.degree", "1"},
                {"boundary.default", "{dirichlet = 0}"},
                {"define.v", velocity},
                {"equation.flux", "1e-3 * p - v * u"}},
               1);
    const ExactJacobian jacobian = d.jacobian();
    const Pattern& pattern = *jacobian.pattern;
    for (int row = 0; row < pattern.owned; ++row) {
      for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
        if (pattern.columns[entry] == row) continue;
        CHECK(jacobian.stiffness[entry] < 1e-14);
        CHECK(std::abs(jacobian.storage[entry]) < 1e-14);
      }
    }
  }
}

TEST_CASE("The mass is lumped at the foot of a shock too") {
  Discrete d(rod,
             {{"space.degree", "1"},
              {"equation.initial", "x < 0.3"},
              {"equation.flux", "1e-3 * p - [u^2]"}},
             1);
  const ExactJacobian jacobian = d.jacobian();
  for (int row = 0; row < jacobian.pattern->owned; ++row) {
    const double volume = d.x(row) == 0 || d.x(row) == 1 ? 1.0 / 16 : 1.0 / 8;
    CHECK(jacobian.capacity[jacobian.pattern->diagonals[row]] == Approx(volume));
  }
}

TEST_CASE("A conductivity is taken upstream near an infinite slope, and nowhere else") {
  // Water sinks through one cell, whose head falls by 0.75 from the top, at the gradient 1.75.
  const auto conductivity = [](const char* law, const char* top_head, const char* upwind = "auto") {
    Discrete d(rod, {{"mesh.cells", "[1]"},
                     {"space.degree", "1"},
                     {"space.upwind", upwind},
                     {"define.top", top_head},
                     {"equation.initial", "top + 0.75 * (x - 1)"},
                     {"define.K", law},
                     {"equation.flux", "K * (p + [1])"}});
    const Array<double> residual = d.residual(d.stages);
    double top = 0;
    for (int row = 0; row < d.rows.halo().owned(); ++row) top += d.x(row) * residual[row * d.s];
    return world().sum(top) / 1.75;
  };
  const char* const root = "2 - sqrt(max(-u, 0))";
  CHECK(conductivity(root, "-0.01") == Approx(1.9));
  CHECK(conductivity(root, "0.25") == Approx(2));
  CHECK(conductivity("9 - sqrt(-u)", "-1") == Approx(conductivity("9 - sqrt(-u)", "-1", "none")));
  CHECK(conductivity("2 - max(-u, 0)^2", "0") == Approx(2 - 0.75 * 0.75 / 3));
}

TEST_CASE("Streamline diffusion keeps a solution that the elements hold") {
  Discrete d(
      square,
      {{"boundary.default", R"({dirichlet = "exact"})"},
       {"equation",
        R"({manufacture = true, exact = "x^2 + x * y + t * y^2", flux = "1e-3 * (1 + x) * p - [1 + y, x] * u"})"}});
  for (int i = 0; i < d.rows.size() * d.s; ++i) {
    d.stages[i] += d.step.times[i % d.s] * std::pow(d.x(i / d.s, 1), 2);
  }
  CHECK(d.discretisation.forms().flux_in_force() != role::flux);
  CHECK(largest_residual(d) < 1e-13);
}

TEST_CASE("An unknown that no equation determines is refused by name") {
  CHECK_THROWS_WITH(Discrete(R"toml(
mesh.cells = [4]
unknown.c = { flux = "grad(c)", initial = "x" }
unknown.idle = { storage = 0, source = "c" }
)toml"),
                    Contains("unknown.idle: no equation determines idle"));
}

TEST_CASE("A region that cuts through cells is warned of, and one that follows them is not") {
  CHECK(Discrete(square, {{"region.left.where", "x < 0.5"}}).model.warnings.empty());
  CHECK_THAT(Discrete(square, {{"region.left.where", "x < 0.51"}}).model.warnings.at(0),
             Contains("region.left.where") && Contains("mesh.x"));
}

TEST_CASE("A linear flux keeps its digits along thin cells, and beside a far better conductor") {
  // Where u = x, a unit flux crosses each section, so the residuals on its two sides are its area.
  const Keys thin = {{"mesh.upper", "[1, 1e-6]"}};
  const Keys layers = {{"region.good.where", "x < 0.5"},
                       {"region.good.flux", "1e13 * p"},
                       {"equation.initial", "max(x, 0.5)"}};
  for (const auto& [keys, area] :
       {std::pair(thin, 1e-6), std::pair(Keys{{"mesh.upper", "[1, 1e-10]"}}, 1e-10),
        std::pair(layers, 1.0)}) {
    Discrete d(R"toml(mesh.cells = [12, 7]
                      equation = { flux = "p", initial = "x" }
                      boundary.default.inflow = 0)toml",
               keys, 1);
    const Array<double> residual = d.residual(d.stages);
    std::array<double, 2> sums{};
    for (int row = 0; row < d.rows.halo().owned(); ++row)
      sums[d.x(row) > 0.75 ? 1 : 0] += residual[row];
    world().sum(sums.data(), 2);
    CHECK(sums[0] / area == Approx(-1).epsilon(1e-9));
    CHECK(sums[1] / area == Approx(1).epsilon(1e-9));
  }
}
