// The norms against closed forms, and discrete maximal regularity measured in them.
#include <cmath>

#include "lib/analysis/exact.h"
#include "lib/analysis/meshed_problem.h"
#include "lib/analysis/trial.h"
#include "lib/problem/problem.h"
#include "tests/support/catch.h"

using namespace paraflux;

namespace {

Blueprint blueprint_of(const std::string& text) {
  return Blueprint::build(std::make_shared<Settings>(Problem::parse(text).settings()), {});
}

/// The initial data, as the value and as the rate.
SpaceNorms norms_of(const std::string& keys, double q) {
  const MeshedProblem problem(blueprint_of(keys + "\nequation.flux = 'p'\ntime.end = 1"));
  const std::vector<double> u = initial_values(0, problem.context());
  return NormMeter(problem.space, q).measure(u, u);
}

/// A forcing g(t) h(x), where h jumps between 1 and -1.
struct Forcing {
  const char* name;
  const char* text;
  double (*g)(double t, double tau);
};

const std::vector<Forcing> forcings = {
    {"jumps", "sign(cos(20 * t))",
     [](double t, double) { return std::cos(20 * t) > 0 ? 1. : -1.; }},
    {"noise", "sin(1e7 * t^2)", [](double t, double) { return std::sin(1e7 * t * t); }},
    {"one step", "if(t < 1.01 * tau, 1, 0)",
     [](double t, double tau) { return t < 1.01 * tau ? 1. : 0.; }}};
const std::vector<std::pair<const char*, const char*>> operators = {
    {"constant", "p"},
    {"varying", "[[1.5 + sin(6 * t + x), 0.3 * cos(4 * t)], [0.3 * cos(4 * t), 1 + t]] * p"}};

/// The left side of Lemmas 3.4 and 3.6, over the norm of the forcing.
double regularity_ratio(const char* flux, const Forcing& forcing, int stages, double tau) {
  constexpr double p = 4, q = 6, end = 0.3;
  const MeshedProblem problem(blueprint_of(fmt::format(R"toml(
    mesh = {{ shape = "ball", dimension = 2, cells = 4 }}
    define.tau = {0}
    equation = {{ flux = "{1}", source = "{2} * sign(x * y - 0.05)", initial = 0 }}
    time = {{ step = {0}, stages = {3}, end = {4} }})toml",
                                                       tau, flux, forcing.text, stages, end)));
  Trial trial(problem.context(), problem.settings->time, initial_values(0, problem.context()), {});
  const Integrator& run = trial.integrator();
  NormMeter meter(problem.space, q);
  PowerSum quotients(p), values(p), data(p);
  std::vector<std::vector<double>> before(stages, run.solution());
  while (trial.time() < end) {
    trial.step(end);
    for (int i = 0; i < stages; ++i) {
      const std::vector<double> stage = run.stage(i);
      for (std::size_t n = 0; n < stage.size(); ++n) before[i][n] = (stage[n] - before[i][n]) / tau;
      const SpaceNorms norms = meter.measure(stage, before[i]);
      before[i] = stage;
      quotients.add(norms.rate_lq, tau);
      values.add(norms.w2q, tau);
      const double t = run.previous_time() + run.tableau().c[i] * tau;
      data.add(std::abs(forcing.g(t, tau)) * std::pow(M_PI, 1 / q), tau);
    }
  }
  return (quotients.root() + values.root()) / data.root();
}

}  // namespace

TEST_CASE("A power sum neither overflows nor underflows, and tends to the maximum") {
  for (const double scale : {1e-200, 1.0, 1e200}) {
    PowerSum cubes(3), roots(2.5), huge(1e6);
    for (const double value : {4.0, 0.0, 5.0, 3.0}) {
      for (PowerSum* sum : {&cubes, &roots, &huge}) sum->add(scale * value, 1);
    }
    CHECK(cubes.root() / scale == Approx(6));
    CHECK(roots.root() / scale == Approx(std::pow(32 + 25 * std::sqrt(5) + 9 * std::sqrt(3), 0.4)));
    CHECK(huge.root() / scale == Approx(5));
  }
}

TEST_CASE("The norms of x y on a box have their closed forms, in any dimension") {
  for (const char* cells : {"[3, 2]", "[2, 1, 3]", "[1, 2, 1, 1]"}) {
    const SpaceNorms norms = norms_of(
        fmt::format("mesh = {{ shape = 'box', cells = {} }}\nequation.initial = 'x1 * x2'", cells),
        2);
    CHECK(norms.w1inf == Approx(1 + std::sqrt(2)));
    CHECK(norms.l2 == Approx(1.0 / 3));
    CHECK(norms.rate_lq == Approx(1.0 / 3));
    CHECK(norms.gradient_l2 == Approx(std::sqrt(2.0 / 3)));
    CHECK(norms.w2q == Approx(std::sqrt(1.0 / 9 + 2.0 / 3 + 2)));
  }
}

TEST_CASE("Hessians are right on curved cells") {
  // A linear function lies in the space. Its Hessian vanishes, though that on the reference
  // cell does not.
  for (const int dimension : {2, 3}) {
    const SpaceNorms linear =
        norms_of(fmt::format("mesh = {{ shape = 'ball', dimension = {}, cells = 1 }}\n"
                             "equation.initial = 'x - 2 * y'",
                             dimension),
                 2);
    CHECK(linear.w2q == Approx(std::hypot(linear.l2, linear.gradient_l2)).epsilon(1e-12));
  }
  // For r^2 on the disk, the fourth powers integrate to pi / 5, 16 pi / 3 and 64 pi.
  const SpaceNorms square = norms_of(
      "mesh = { shape = 'ball', dimension = 2, cells = 4 }\nspace.degree = 4\n"
      "equation.initial = 'x^2 + y^2'",
      4);
  CHECK(square.w2q == Approx(std::pow(M_PI * (0.2 + 16.0 / 3 + 64), 0.25)).epsilon(1e-4));
  CHECK(square.rate_lq == Approx(std::pow(M_PI / 5, 0.25)).epsilon(1e-5));
}

TEST_CASE("The error of zero is the norm of the exact solution") {
  const MeshedProblem problem(blueprint_of(R"(
    mesh = { shape = "box", cells = [2, 2] }
    define.a = 3
    equation = { flux = "p", exact = "a * t^2 * x * y" }
    time.end = 1)"));
  ExactSolution exact(problem.model, 0, 2);
  const std::vector<double> zero(problem.space.size());
  const SpaceNorms norms =
      NormMeter(problem.space, 2).measure(zero, zero, [&](int cell, auto& points, double* jets) {
        exact.subtract(1, cell, points, jets);
      });
  CHECK(norms.rate_lq == Approx(2));
  CHECK(norms.w2q == Approx(5));
}

TEST_CASE("Maximal regularity holds uniformly as the step falls by a factor of 100") {
  for (const auto& [name, flux] : operators) {
    for (const Forcing& forcing : forcings) {
      for (const int stages : {1, 3}) {
        const double coarse = regularity_ratio(flux, forcing, stages, 0.05);
        const double middle = regularity_ratio(flux, forcing, stages, 0.005);
        const double fine = regularity_ratio(flux, forcing, stages, 0.0005);
        CAPTURE(name, forcing.name, stages, coarse, middle, fine);
        // Losing even a quarter of a derivative in time would bring a factor of 100^(1/4) > 3.
        CHECK(std::max({coarse, middle, fine}) < 1.5 * std::min({coarse, middle, fine}));
        CHECK(std::max({coarse, middle, fine}) < 4);
      }
    }
  }
}

TEST_CASE("The table of maximal regularity", "[.table]") {
  fmt::print("| Coefficients | Forcing | Stages | 0.05 | 0.005 | 0.0005 |\n");
  for (const auto& [name, flux] : operators) {
    for (const Forcing& forcing : forcings) {
      for (const int stages : {1, 3}) {
        fmt::print("| {} | {} | {} |", name, forcing.name, stages);
        for (const double tau : {0.05, 0.005, 0.0005}) {
          const double ratio = regularity_ratio(flux, forcing, stages, tau);
          CHECK(ratio < 4);
          fmt::print(" {:.2f} |", ratio);
        }
        fmt::print("\n");
      }
    }
  }
}
