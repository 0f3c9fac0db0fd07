// A matrix that all stages share, solved by the fused cycle, against differences of the residual.
#include "lib/linear/linear.h"
#include "lib/support/workers.h"
#include "tests/assembly/discrete.h"
#include "tests/support/catch.h"

using namespace paraflux;
using namespace paraflux::testing;

namespace {

const Keys square = {{"mesh.cells", "[40, 40]"}, {"boundary.default.inflow", "0"}};
const Keys lumped = {{"space.degree", "1"}, {"space.mass", "lumped"}};

Keys operator+(Keys a, const Keys& b) { return a.insert(a.end(), b.begin(), b.end()), a; }

std::string equation(const std::string& laws) {
  return "[equation]\ninitial = '1 + 0.5 * sin(3 * x) * cos(2 * y)'\n" + laws;
}

const std::string pair = R"toml(
  [unknown.a]
  flux = "0.1 * (1 + a) * grad(a)"
  source = "2 * b / 1e12 - a^2"
  initial = "1 + 0.5 * sin(3 * x)"
  [unknown.b]
  flux = "0.2 * grad(b)"
  source = "3e12 * a - 2 * b"
  initial = "1e12 * (1 + x * y)"
  [boundary]
  xmin.a.dirichlet = 1
  xmax.b.inflow = "-b"
  default = { a.inflow = 0, b.inflow = 0 }
)toml";

/// The stages differ by up to a half, so their Jacobians do too.
struct Shared : Discrete {
  Shared(const std::string& text, const Keys& keys, int count) : Discrete(text, keys, count) {
    for (std::size_t i = 0; i < std::size_t(rows.halo().size()) * s; ++i) {
      stages[i] *= 1 + 0.5 * tableau.c[i % s] * x(int(i / s));
    }
    residual(stages);
  }

  std::optional<MatrixChange> linearise() {
    if (!discretisation.can_share(step)) return {};
    StageMatrix& matrix = solver.multigrid().matrix();
    const auto change = discretisation.linearise_shared(step, stages.data(), {}, matrix);
    if (change) solver.multigrid().changed(*change), solver.multigrid().prepare(step);
    return change;
  }

  /// Of the correction that undoes a smooth change, relative to it.
  double error_of_a_correction() {
    constexpr double small = 1e-6;
    Array<double> moved = stages, f = residual(stages);
    for (std::size_t i = 0; i < std::size_t(rows.halo().size()) * s; ++i) {
      moved[i] *= 1 + small * std::sin(2 * x(int(i / s))) * (1 + x(int(i / s), 1) + double(i % s));
    }
    const Array<double> after = residual(moved);
    for (std::size_t i = 0; i < f.size(); ++i) f[i] -= after[i];
    dx.resize(f.size());
    solver.solve(step, f.data(), small, 1e-5, 0, dx.data());
    std::array<double, 2> sums{};
    for (std::size_t i = 0; i < std::size_t(rows.halo().owned()) * s; ++i) {
      sums[0] += std::pow((moved[i] - dx[i]) / stages[i] - 1, 2);
      sums[1] += std::pow(moved[i] / stages[i] - 1, 2);
    }
    world().sum(sums.data(), 2);
    return std::sqrt(sums[0] / sums[1]);
  }

  LinearSolver solver{rows, discretisation.pattern(), statistics};
  Array<double> dx;
};

}  // namespace

TEST_CASE("A shared matrix steers Newton as the exact Jacobian does, to the mesh's error") {
  const Keys fixed = {{"boundary.xmin.dirichlet", "1"}};
  const Keys plate = {{"mesh.cells", "[12, 12, 2]"}, {"mesh.upper", "[1, 1, 0.004]"}};
  const Keys layers = {{"region.right.where", "x > 0.5"},
                       {"region.right.flux", "50 * p"},
                       {"region.right.storage", "7 * u + u^3"}};
  const Keys soils = {{"region.sand.where", "x > 0.5"},
                      {"region.sand.flux", "30 * u^2 * (p + [0, 0.3])"}};
  const auto [text, keys, bound] = GENERATE_COPY(table<std::string, Keys, double>({
      {equation("flux = '[[2, 1], [1, 3]] * p + [0.5, y] * u'"), square + fixed, 2e-4},
      {equation("flux = 'p'\nstorage = 'u + u^3'\nsource = '-u^2'"), square + lumped + layers,
       2e-4},
      {equation("flux = 'exp(u) * p'"), square + fixed, 2e-3},
      {equation("flux = '1e-3 * p'\ncapacity = '1 + x'\nsource = '20 * (u - u^3)'"), square, 5e-3},
      {equation("flux = '1e-15 * u^2 * p'\nstorage = '1e-15 * u^1.5'"), square + lumped, 2e-3},
      {equation("flux = 'u^2 * (p + [0, 0.3])'"), square + lumped + fixed, 0.02},
      {equation("flux = '(1 + u) * p'"),
       square + plate + Keys{{"boundary.zmax.inflow", "-0.01 * u^4"}}, 0.02},
      {equation("flux = 'exp(u) * [[2 + x, 1], [1, 3]] * p'\nstorage = 'u + u^2 / 4'"),
       square + fixed, 2e-3},
      {equation("flux = '2 * u^2 * (p + [0, 0.3])'"), square + lumped + soils, 0.02},
      {pair, {{"mesh.cells", "[30, 30]"}}, 2e-3},
      {pair, Keys{{"mesh.cells", "[50, 50]"}} + lumped, 2e-3},
  }));
  const int stages = GENERATE(2, 3, 6);
  CAPTURE(text, keys, stages);
  Shared shared(text, keys, stages);
  REQUIRE(shared.linearise());
  CHECK(shared.error_of_a_correction() < bound);
  CHECK(shared.statistics.linear_iterations <= (world().size() == 1 ? 18 : 30));
}

TEST_CASE("New factors leave the shared K and M as they are") {
  Shared shared(equation("flux = 'exp(u) * p'\nsource = 'u - u^3'"), square, 4);
  REQUIRE(shared.linearise());
  for (double& value : shared.stages) value *= 1.3;
  const std::optional<MatrixChange> change = shared.linearise();
  CHECK((change && !change->stiffness && !change->mass));
  CHECK(shared.error_of_a_correction() < 2e-3);
}

TEST_CASE("Stages keep their own matrices where laws at the nodes would mislead") {
  const auto [text, keys] = GENERATE_COPY(table<std::string, Keys>({
      {equation("flux = 'p / sqrt(1 + dot(p, p))'"), square},
      {equation("flux = '[u * p[1], p[2]]'"), square},
      {equation("flux = '(u + x) * p'"), square},
      {equation("flux = 'p'\nstorage = 'u^5'"), square},
      {equation("flux = 'p'\nstorage = 'u + max(u, 1)'"), square},
      {equation("flux = 'p'\nsource = '-p[1]'"), square},
      {equation("flux = 'exp(5 * u) * p'"), square},
      {equation("flux = 'p'"), square + Keys{{"boundary.xmax.inflow", "-30 * u^4"}}},
      {pair, {{"mesh.cells", "[30, 30]"}, {"unknown.a.source", "1e4 * (b / 1e12 - a)"}}},
      {pair, {{"mesh.cells", "[30, 30]"}, {"unknown.a.flux", "grad(a) + grad(b) / 1e13"}}},
  }));
  CAPTURE(text, keys);
  CHECK_FALSE(Shared(text, keys, 3).linearise());
}

TEST_CASE("A shared matrix gives the same correction on any number of threads") {
  const auto correction = [](int threads) {
    Workers workers(threads);
    const Workers::Scope scope(workers);
    Shared shared(equation("flux = 'exp(u) * p'"), square + Keys{{"mesh.cells", "[9, 9, 9]"}}, 4);
    REQUIRE(shared.linearise());
    CHECK(shared.error_of_a_correction() < 0.01);
    return shared.dx;
  };
  CHECK(correction(1) == correction(3));
}

TEST_CASE("With a matrix for each stage, new scales of a system reach its coarse masses") {
  Shared own(pair, {{"mesh.cells", "[30, 30]"}}, 3);
  Multigrid& multigrid = own.solver.multigrid();
  for (const double size : {1.0, 1e12}) {
    own.discretisation.linearise(own.step, own.stages.data(), {true, true, 1, {1, size}},
                                 multigrid.matrix());
    multigrid.changed({true, size == 1});
    multigrid.prepare(own.step);
  }
  CHECK(own.error_of_a_correction() < 2e-4);
}
