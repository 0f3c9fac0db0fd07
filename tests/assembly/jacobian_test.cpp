#include <algorithm>
#include <tuple>

#include "lib/support/workers.h"
#include "tests/assembly/discrete.h"
#include "tests/support/catch.h"

using namespace paraflux;
using namespace paraflux::testing;

namespace {

const char* const single = R"toml(
mesh.cells = [3, 2]
equation = { flux = "p", initial = "1 + x + y^2 / 2" }
boundary = { xmin.dirichlet = 1, default.inflow = 0 }
)toml";

const char* const pair = R"toml(
mesh.cells = [4, 2]
unknown.a = { flux = "(1 + b / 1e20) * grad(a) + a * grad(b) / 1e21", initial = "1 + x + y^2 / 2" }
unknown.b = { flux = "grad(b)", source = "a * b", initial = "1e20 * (2 + x * y + y)" }
boundary.default = { a.inflow = "-a * b / 1e20", b.inflow = 0 }
)toml";

const char* const trapping = R"toml(
mesh.cells = [4, 2]
unknown.c = { flux = "grad(c)", source = "-c * (5 - held)", initial = "1 + x + y^2 / 2" }
unknown.held = { source = "c * (5 - held)", initial = "1 + y" }
region.left = { where = "x < 0.5", held.source = "-held^2" }
)toml";

const Keys contact = {{"mesh.cells", "[4, 2]"},
                      {"region.left.where", "x < 0.5"},
                      {"region.right.where", "x > 0.5"},
                      {"interface.joint.between", R"(["right", "left"])"}};

Keys with(Keys keys, const Keys& more) {
  keys.insert(keys.end(), more.begin(), more.end());
  return keys;
}

struct Example {
  const char* name;
  const char* text;
  Keys keys;
};

std::vector<Example> examples() {
  const std::string swirl = "0.003 * p - [1 + y, x] * u";
  return {
      {"linear", single, {}},
      {"nonlinear flux", single, {{"equation.flux", "(1 + u^2 + x) * p / sqrt(1 + dot(p, p))"}}},
      {"energy in 3D",
       single,
       {{"mesh.cells", "[2, 1, 1]"},
        {"equation", R"({energy = "dot(p, p)^2", initial = "1 + x + z"})"}}},
      {"source", single, {{"equation.source", "t * u^2 - dot(p, p)"}}},
      {"storage", single, {{"equation.storage", "(1 + t) * u^3"}}},
      {"capacity", single, {{"equation.capacity", "u + dot(p, p)"}}},
      {"integrated capacity", single, {{"equation.capacity", "1 + exp(-u^2)"}}},
      {"lumped",
       single,
       {{"space", R"({degree = 1, mass = "lumped"})"},
        {"equation.storage", "u^3"},
        {"equation.source", "x * u^2"}}},
      {"lumped and constant", single, {{"space.mass", "lumped"}, {"equation.capacity", "1 + x"}}},
      {"inflow", single, {{"boundary.default.inflow", "dot(p, normal) - u^4"}}},
      {"interior inflow",
       single,
       {{"boundary.foil", R"({where = "abs(y - 0.5) < 1e-9", interior = true, inflow = "-u^2"})"}}},
      {"point", single, {{"point.well", R"({at = [0.4, 0.3], source = "-u^3"})"}}},
      {"interface", single,
       with(contact, {{"interface.joint.flow", "from(u)^2 - to(u * p[1]) + from(p[2])"}})},
      {"periodic", single, {{"mesh.periodic", R"(["y"])"}, {"equation.flux", "u * p"}}},
      {"cylinder", single, {{"mesh.symmetry", "cylindrical"}, {"equation.storage", "u^2"}}},
      {"curved",
       single,
       {{"mesh", R"({shape = "ball", dimension = 2, cells = 2})"},
        {"boundary", R"({default.inflow = "-u^2"})"}}},
      {"bounds", single, {{"equation.lower", "0.9 + x"}, {"equation.upper", "2.2"}}},
      {"edge upwinding", single, {{"space.degree", "1"}, {"equation.flux", swirl}}},
      {"nonlinear edge upwinding",
       single,
       {{"space.degree", "1"}, {"equation.flux", "0.01 * u * p - [1, 0.4] * u^2"}}},
      {"upstream weighting",
       single,
       {{"space.degree", "1"}, {"equation.flux", "sqrt(u) * (p - [0.3, 0.6])"}}},
      {"streamline diffusion", single, {{"equation.flux", swirl}}},
      {"nonlinear streamline diffusion", single, {{"equation.flux", "0.003 * p - [1, 0.4] * u^2"}}},
      {"cross-diffusion", pair, {}},
      {"coupled storage",
       pair,
       {{"unknown.a.storage", "a * b / 1e20"}, {"unknown.b.capacity", "a"}}},
      {"constant coupled storage",
       pair,
       {{"unknown.a.storage", "a + b / 1e20"}, {"unknown.b.storage", "0"}}},
      {"tied Dirichlet data", pair, {{"boundary.xmin.a.dirichlet", "(b / 1e20)^2"}}},
      {"coupled interface", pair,
       with(contact, {{"interface.joint.a.flow", "b / 1e20 * (from(a) - to(a))"}})},
      {"no flux", trapping, {}},
      {"no flux, but a gradient", trapping, {{"unknown.held.source", "dot(grad(c), grad(c))"}}},
  };
}

Array<double> times(const ExactJacobian& jacobian, const Array<double>& x) {
  const Pattern& pattern = *jacobian.pattern;
  const int s = jacobian.stages;
  const auto at = [s](const Array<double>& entries, int entry, int stage) {
    return entries.empty() ? 0 : entries[entry * s + stage];
  };
  Array<double> y(x.size());
  for (int row = 0; row < pattern.owned; ++row) {
    for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      for (int k = 0; k < s * s; ++k) {
        const int i = k / s, j = k % s;
        const double mass = at(jacobian.storage, entry, j) + at(jacobian.capacity, entry, i);
        y[row * s + i] +=
            (jacobian.coupling[k] * mass + (i == j ? at(jacobian.stiffness, entry, i) : 0)) *
            x[pattern.columns[entry] * s + j];
      }
    }
    for (int i = 0; i < s && !jacobian.held.empty(); ++i) {
      if ((jacobian.held[row] >> i & 1) != 0)
        y[row * s + i] = jacobian.held_weights[row] * x[row * s + i];
    }
  }
  return y;
}

/// The largest difference over the largest value, for the unknown where that is worst.
template <typename Visit>
double mismatch(const RowMap& rows, const Visit& for_each_pair) {
  std::vector<double> errors(rows.unknowns()), sizes(rows.unknowns(), 1e-300);
  for_each_pair([&](int row, double found, double expected) {
    const int k = rows.unknown_of(row);
    errors[k] = std::isfinite(found) ? std::max(errors[k], std::abs(found - expected)) : HUGE_VAL;
    sizes[k] = std::max(sizes[k], std::abs(expected));
  });
  double worst = 0;
  for (int k = 0; k < rows.unknowns(); ++k) worst = std::max(worst, errors[k] / sizes[k]);
  return worst;
}

}  // namespace

TEST_CASE("The exact Jacobian of every kind of term agrees with central differences") {
  for (const Example& example : examples()) {
    for (const int stages : {1, 3}) {
      CAPTURE(example.name, stages);
      Discrete d(example.text, example.keys, stages);
      d.stages = d.shaken(d.stages, 0.03);
      const Array<double> ahead = d.shaken(d.stages, 1e-7);
      Array<double> behind = ahead, change = ahead;
      for (std::size_t i = 0; i < ahead.size(); ++i) {
        behind[i] = 2 * d.stages[i] - ahead[i];
        change[i] = ahead[i] - behind[i];
      }
      const Array<double> found = times(d.jacobian(), change);
      const Array<double> high = d.residual(ahead), low = d.residual(behind);
      CHECK(mismatch(d.rows, [&](const auto& compare) {
              for (int i = 0; i < d.rows.halo().owned() * stages; ++i)
                compare(i / stages, found[i], high[i] - low[i]);
            }) < 1e-6);
    }
  }
}

TEST_CASE("The scaled matrices of the fused solver hold the exact Jacobian in single precision") {
  for (const Example& example : examples()) {
    CAPTURE(example.name);
    Discrete d(example.text, example.keys);
    d.stages = d.shaken(d.stages, 0.03);
    const ExactJacobian exact = d.jacobian();
    StageMatrix matrix;
    JacobianOptions options;
    options.full_rule = true;
    d.discretisation.linearise(d.step, d.stages.data(), options, matrix);
    const Pattern& pattern = *matrix.pattern;
    const auto scale = [&](const std::vector<double>& scales, int row) {
      return scales.empty() ? 1 : scales[d.rows.unknown_of(row)];
    };
    CHECK(mismatch(d.rows, [&](const auto& compare) {
            for (int k = 0; k < pattern.owned * d.s; ++k) {
              const int row = k / d.s, i = k % d.s;
              double sum = 0;
              for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
                const int column = pattern.columns[entry], at = entry * d.s + i;
                const double both =
                    scale(matrix.row_scales, row) * scale(matrix.column_scales, column);
                const double stiffness = exact.stiffness[at] * both * matrix.stiffness_scale;
                compare(row, matrix.stiffness[entry * matrix.lanes + i], stiffness);
                sum += stiffness;
                const double mass = (exact.storage.empty() ? 0 : exact.storage[at]) +
                                    (exact.capacity.empty() ? 0 : exact.capacity[at]);
                const std::size_t place = matrix.diagonal_mass ? row : entry;
                const bool is_stored = !matrix.diagonal_mass || column == row;
                const double stored =
                    is_stored ? matrix.mass[place * matrix.mass_lanes() + i % matrix.mass_lanes()]
                              : 0;
                const double unit = matrix.stiffness_scale / d.step.tau;
                compare(row, stored / matrix.mass_scale * unit, mass * both * unit);
              }
              compare(row, matrix.sums[row * matrix.lanes + i], sum);
            }
          }) < 1e-5);
  }
}

TEST_CASE("A constant stiffness matrix is assembled once, until a parameter changes") {
  Discrete d(single, {{"define.k", "2"}, {"equation.flux", "k * p"}, {"equation.storage", "u^3"}});
  StageMatrix matrix;
  const auto linearise = [&] {
    return d.discretisation.linearise(d.step, d.stages.data(), {}, matrix);
  };
  CHECK(linearise());
  const double before = matrix.own_stiffness(0, 0) / matrix.stiffness_scale;
  CHECK(!linearise());
  d.model.parameters[0] = 6;
  d.discretisation.refresh();
  CHECK(linearise());
  CHECK(matrix.own_stiffness(0, 0) / matrix.stiffness_scale == Approx(3 * before));
}

TEST_CASE("Unknowns that no term couples share no entries") {
  const Discrete one(single, {{"boundary.xmin", "{inflow = 0}"}, {"mesh.cells", "[4, 2]"}});
  const Discrete two(pair, {{"unknown.a.flux", "grad(a)"},
                            {"unknown.b.source", "0"},
                            {"boundary.default.a.inflow", "0"}});
  CHECK(two.discretisation.pattern().entries() == 2 * one.discretisation.pattern().entries());
}

TEST_CASE("Threads give the residual and the matrices of one thread, to the bit") {
  for (const char* flux : {"u * p", "p / sqrt(1 + dot(p, p))"}) {
    Discrete d(single,
               {{"mesh.cells", "[60, 50]"}, {"equation.flux", flux}, {"equation.source", "u^2"}});
    d.stages = d.shaken(d.stages, 0.03);
    const auto assemble = [&](int threads) {
      Workers workers(threads);
      const Workers::Scope scope(workers);
      StageMatrix matrix;
      d.discretisation.linearise(d.step, d.stages.data(), {}, matrix);
      return std::tuple(d.residual(d.stages), d.jacobian().stiffness, matrix.stiffness,
                        matrix.sums);
    };
    const bool same = assemble(1) == assemble(3);
    CHECK(same);
  }
}
