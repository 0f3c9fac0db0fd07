#include "lib/fit/least_squares.h"

#include <cmath>

#include "tests/support/catch.h"

using namespace paraflux;

namespace {

using Curve = std::function<double(const std::vector<double>& p, double t)>;

struct Toy {
  Toy(Curve model, const std::vector<double>& truth) : curve(std::move(model)) {
    problem.lower.assign(truth.size(), -HUGE_VAL);
    problem.upper.assign(truth.size(), HUGE_VAL);
    problem.spread = 1;
    problem.evaluate = [this, truth](const std::vector<double>& p, Derivatives) {
      ++runs;
      FitTrial trial{p, {}, Columns(p.size())};
      for (int i = 1; i <= 20; ++i) {
        trial.residuals.push_back(curve(p, 0.1 * i) - curve(truth, 0.1 * i));
        for (std::size_t k = 0; k < p.size(); ++k) {
          std::vector<double> moved = p;
          moved[k] += 1e-7;
          trial.jacobian[k].push_back((curve(moved, 0.1 * i) - curve(p, 0.1 * i)) / 1e-7);
        }
      }
      return std::isfinite(trial.norm()) ? std::optional(trial) : std::nullopt;
    };
  }

  std::vector<double> fit(const std::vector<double>& start) {
    const Minimum minimum = search(problem, problem.evaluate(start, Derivatives::wanted).value());
    CHECK(minimum.converged);
    return minimum.trial.values;
  }

  Curve curve;
  LeastSquares problem;
  int runs = 0;
};

double decay(const std::vector<double>& p, double t) { return p[0] * std::exp(-p[1] * t); }
double straight(const std::vector<double>& p, double t) { return p[0] + p[1] * t; }

auto near(const std::vector<double>& values) {
  return Catch::Matchers::Approx(values).margin(1e-4);
}

}  // namespace

TEST_CASE("Starts that are ten times off converge in few runs") {
  Toy toy(decay, {2, 1.5});
  const double a = GENERATE(0.2, 20.0), b = GENERATE(0.15, 15.0);
  CHECK_THAT(toy.fit({a, b}), near({2, 1.5}));
  CHECK(toy.runs <= 20);
}

TEST_CASE("A parameter may change its sign, or start at zero") {
  Toy toy(straight, {-3, 0.5});
  CHECK_THAT(toy.fit({GENERATE(1.0, 0.0), -2}), near({-3, 0.5}));
}

TEST_CASE("A bound holds its parameter, and lets go of one that starts on it") {
  Toy toy(straight, {-3, 0.5});
  toy.problem.lower = {0, -10};
  // With the intercept at 0, the slope is sum(t y) / sum(t t).
  CHECK_THAT(toy.fit({1, -10}), near({0, 0.5 - 3 * 21 / 28.7}));
}

TEST_CASE("A trial that fails shortens the step") {
  Toy toy([](const std::vector<double>& p, double t) { return t * std::log(3 - p[0]); }, {2.9});
  CHECK_THAT(toy.fit({1}), near({2.9}));
}

TEST_CASE("Where the model fails at the start, the fit begins near it") {
  Toy toy(
      [](const std::vector<double>& p, double t) { return t * std::log(3 - p[0] - p[1]) + p[1]; },
      {1, 0.5});
  const std::optional<FitTrial> start = start_near(toy.problem, {12, 4});
  REQUIRE(start);
  CHECK_THAT(search(toy.problem, start.value_or(FitTrial{})).trial.values, near({1, 0.5}));
}

TEST_CASE("A start on a plateau is left by scouting") {
  Toy toy([](const std::vector<double>& p, double t) { return std::erfc(10 * (1 - p[0] * t)); },
          {2});
  CHECK_THAT(toy.fit({GENERATE(0.2, 20.0)}), near({2}));
}

TEST_CASE("The covariance of a straight line is the textbook's") {
  const LinearModel model({{1, 1, 1, 1}, {0, 1e6, 2e6, 3e6}}, {1, 1, 1, 1});
  CHECK(model.covariance(0, 0) == Approx(0.7));
  CHECK(model.covariance(1, 1) == Approx(0.2e-12));
  CHECK(model.correlation(0, 1) == Approx(-0.3 / std::sqrt(0.14)));
  CHECK(model.gain() == Approx(4));
}
