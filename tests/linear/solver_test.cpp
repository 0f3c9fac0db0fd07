// Each solve is checked against a known solution, and counts its cycles for six digits.
#include <cmath>

#include "lib/packages/aggregates.h"
#include "lib/support/workers.h"
#include "tests/fem/meshes.h"
#include "tests/linear/model.h"
#include "tests/support/catch.h"

using namespace paraflux;
using namespace paraflux::testing;

namespace {

constexpr double short_step = 1e-5, steady = 1e6;

void check_solves(Model& model, int most_cycles) {
  const Model::Outcome outcome = model.solve();
  CAPTURE(outcome.solves);
  CHECK(outcome.error < Model::goal);
  CHECK(outcome.cycles <= most_cycles + (world().size() > 1 ? most_cycles / 2 : 0));
  CHECK_FALSE(outcome.stalled);
}

void check_steps(const ModelProblem& problem, int most_cycles) {
  Model model(problem);
  for (const double tau : {short_step, 1e-2, steady}) {
    CAPTURE(tau);
    model.prepare(3, tau);
    check_solves(model, most_cycles);
  }
}

}  // namespace

TEST_CASE("every form of mass and number of stages solves the assembled system") {
  ModelProblem problem;
  problem.cells = GENERATE(std::vector<std::int64_t>{40}, std::vector<std::int64_t>{24, 24});
  problem.kind = GENERATE(MassKind::constant, MassKind::storage, MassKind::capacity);
  problem.lumped = GENERATE(false, true);
  Model model(problem);
  for (const int stages : {1, 2, 4, 3, 5, 9}) {
    CAPTURE(problem.cells, problem.kind, problem.lumped, stages);
    model.prepare(stages, 0.05);
    check_solves(model, problem.cells.size() == 1 ? 1 : 14);
  }
  CHECK(model.statistics().hierarchies == (problem.cells.size() == 1 ? 0 : 1));
}

TEST_CASE("the cycles do not grow with the mesh or the step") {
  ModelProblem problem;
  problem.degree = GENERATE(1, 2);
  problem.cells = GENERATE(std::vector<std::int64_t>{32, 32}, std::vector<std::int64_t>{128, 128},
                           std::vector<std::int64_t>{12, 12, 12});
  CAPTURE(problem.degree, problem.cells);
  check_steps(problem, 14);
}

TEST_CASE("MueLu's aggregates serve a large system as well", "[one rank]") {
  ModelProblem problem;
  problem.cells = {320, 320};
  problem.lumped = true;
  problem.terms = {{0, 0, 1, 1}, {1, 1, 1, 0.1}};
  problem.fixed = {0, 1};
  REQUIRE(muelu_loading() == Loading::shared);
  Model model(problem);
  model.prepare(1, steady);
  check_solves(model, 12);
}

TEST_CASE("a short step needs no coarse level") {
  Model model({});
  model.prepare(3, short_step);
  CHECK(model.solver().multigrid().depth() == 1);
  model.prepare(3, 1);
  CHECK(model.solver().multigrid().depth() > 1);
}

TEST_CASE("one cycle is trusted once it has been measured, but not on another step") {
  Model model({});
  const auto cycles_of_a_rough_solve = [&] {
    const std::int64_t before = model.statistics().linear_iterations;
    const auto [reported, error] = model.solve_to(0.3);
    CHECK((reported <= 0.3 && error <= 0.3));
    return model.statistics().linear_iterations - before;
  };
  model.prepare(3, short_step);
  CHECK(cycles_of_a_rough_solve() == 2);
  CHECK(cycles_of_a_rough_solve() == 1);
  model.prepare(3, 100 * short_step);
  CHECK(cycles_of_a_rough_solve() > 1);
}

TEST_CASE("aggregates respect a jump of a million in the material") {
  ModelProblem problem;
  problem.cells = {64, 64};
  problem.material = [](const double* x) {
    return (int(4 * x[0]) + int(4 * x[1])) % 2 == 0 ? 1 : 1e-6;
  };
  check_steps(problem, 16);
}

TEST_CASE("lines smooth thin cells", "[one rank]") {
  ModelProblem problem;
  problem.degree = GENERATE(1, 2, 3);

  problem.cells =
      GENERATE(std::vector<std::int64_t>{100, 10}, std::vector<std::int64_t>{12, 12, 3});
  const double aspect = GENERATE(5.0, 75.0);
  problem.thickness = double(problem.cells.back()) / double(problem.cells[0]) / aspect;
  CAPTURE(problem.degree, problem.cells, aspect);
  // Cubic tetrahedra keep a slow mode, which takes 16 to 19 cycles by the instruction set.
  check_steps(problem, problem.degree == 3 ? 20 : 16);
}

TEST_CASE("cells too thin for single precision are declined, unless the mass outweighs them",
          "[one rank]") {
  ModelProblem problem;
  problem.degree = 2;
  problem.cells = GENERATE(std::vector<std::int64_t>{6, 2}, std::vector<std::int64_t>{100, 10});
  problem.thickness = 1e-5;
  Model model(problem);
  model.prepare(3, steady);
  CHECK(model.solver().has_stalled());
  model.prepare(3, 1e-9);
  check_solves(model, 12);
}

TEST_CASE("upwinded coarse levels carry convection that the mesh resolves") {
  ModelProblem problem;
  problem.cells = {96, 96};
  problem.terms[0].velocity = GENERATE(30, 150);
  check_steps(problem, 16);
}

TEST_CASE("convection that the smoother amplifies is declined, unless the step is short") {
  ModelProblem problem;
  problem.terms = {{0, 0, 1, 1e-5, 0, 1}};
  Model model(problem);
  model.prepare(3, 1);
  CHECK(model.solver().has_stalled());
  model.prepare(3, 0.01);
  check_solves(model, 12);
}

TEST_CASE("stages held at a bound keep the cycle effective") {
  ModelProblem problem;
  // With one cell, some ranks have no rows.
  problem.cells = GENERATE(std::vector<std::int64_t>{1}, std::vector<std::int64_t>{50},
                           std::vector<std::int64_t>{96, 96});
  problem.lumped = GENERATE(false, true);
  Model model(problem);
  for (const double tau : {short_step, steady}) {
    for (const double radius : {0.3, 0.05}) {
      model.prepare(3, tau, [&](const double* x, int stage) {
        const double y = problem.cells.size() > 1 ? x[1] - 0.5 : 0;
        return std::hypot(x[0] - 0.6, y) < radius + 0.02 * stage;
      });
      check_solves(model, 14);
    }
  }
}

TEST_CASE("uncoupled unknowns 1e20 apart take the cycles of one") {
  ModelProblem problem;
  problem.degree = GENERATE(1, 2);
  problem.cells = GENERATE(std::vector<std::int64_t>{30}, std::vector<std::int64_t>{48, 48});
  problem.terms = {{0, 0, 1, 1}, {1, 1, 1, 1}};
  problem.fixed = {0, 1};
  problem.sizes = {1e20, 1};
  check_steps(problem, 12);
}

TEST_CASE("sites smooth a fast reaction, whatever its partners' boundary conditions") {
  ModelProblem problem;
  problem.degree = GENERATE(1, 2);
  const double rate = 1e6, second_diffusion = GENERATE(0.1, 0.0);
  problem.terms = {{0, 0, 1, 1, rate},
                   {0, 1, 0, 0, -rate},
                   {1, 0, 0, 0, -rate},
                   {1, 1, 1, second_diffusion, rate}};
  CAPTURE(problem.degree, second_diffusion);
  check_steps(problem, 16);
}

TEST_CASE("a reaction that drowns diffusion in single precision is declined") {
  ModelProblem problem;
  problem.cells = GENERATE(std::vector<std::int64_t>{30}, std::vector<std::int64_t>{32, 32});
  const double rate = 1e13;
  problem.terms = {
      {0, 0, 1, 1, rate}, {0, 1, 0, 0, -rate}, {1, 0, 0, 0, -rate}, {1, 1, 1, 1, rate}};
  Model model(problem);
  model.prepare(3, 1);
  CHECK(model.solver().has_stalled());
}

TEST_CASE("sites smooth Cahn-Hilliard, whose diffusion lies off the diagonal") {
  ModelProblem problem;
  problem.degree = GENERATE(1, 2);
  problem.cells = {64, 64};
  problem.fixed = {};
  const double kappa = 1e-3, curvature = GENERATE(2.0, -1.0);
  problem.terms = {{0, 0, 1}, {0, 1, 0, 1}, {1, 0, 0, kappa, curvature}, {1, 1, 0, 0, -1}};
  Model model(problem);
  for (const double tau : {1e-6, 1e-4, 2e-3}) {
    CAPTURE(problem.degree, curvature, tau);
    model.prepare(3, tau);
    check_solves(model, curvature > 0 ? 24 : 30);  // the latter is indefinite
  }
}

TEST_CASE("lines hold all unknowns of a thin system", "[one rank]") {
  ModelProblem problem;
  problem.cells = {100, 10};
  problem.thickness = 0.005;
  problem.terms = {{0, 0, 1, 1}, {0, 1, 0, 0.5}, {1, 0, 0, -0.3}, {1, 1, 1, 1}};
  problem.fixed = {0, 1};
  check_steps(problem, 18);
}

TEST_CASE("the answer is the same to the bit on any number of threads", "[one rank]") {
  ModelProblem problem;
  problem.degree = 2;
  problem.cells =
      GENERATE(std::vector<std::int64_t>{96, 48}, std::vector<std::int64_t>{10, 10, 10});
  const auto errors_on = [&](int threads) {
    Workers workers(threads);
    const Workers::Scope scope(workers);
    Model model(problem);
    std::vector<double> errors;
    for (const double tau : {short_step, steady}) {
      model.prepare(3, tau);
      errors.push_back(model.solve().error);
    }
    return errors;
  };
  const std::vector<double> alone = errors_on(1);
  CHECK(alone.back() < Model::goal);
  CHECK(errors_on(3) == alone);
}

TEST_CASE("workers pass on an exception, and serve again", "[one rank]") {
  Workers workers(3);
  const Workers::Scope scope(workers);
  CHECK_THROWS_WITH(on_workers([](int worker) {
                      if (worker == 2) throw std::runtime_error("third");
                    }),
                    "third");
  std::vector<int> takers(9, -1);
  in_ranges(9, 1, [&](int worker, int begin, int end) {
    std::fill(takers.begin() + begin, takers.begin() + end, worker);
  });
  CHECK(takers == std::vector<int>{0, 0, 0, 1, 1, 1, 2, 2, 2});
}
