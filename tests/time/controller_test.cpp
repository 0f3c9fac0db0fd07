// The choice of step sizes and stages, on errors that follow a known law.
#include "lib/time/controller.h"

#include <cmath>
#include <complex>

#include "lib/time/expansion.h"
#include "lib/time/stage_choice.h"
#include "lib/time/tableau.h"
#include "tests/support/catch.h"

using namespace paraflux;

namespace {

constexpr int exponent = 5;
constexpr Convergence easy{true, 2};

double unweighted(double /*tau*/) { return 1; }

struct Run {
  int steps = 0, rejections = 0;
  double last_error = 0;
};

/// Steps from 0 to `end` where the error is (tau / scale(t))^5.
template <typename Scale>
Run control(Controller& controller, double end, const Scale& scale) {
  Run run;
  for (double t = 0; t < end;) {
    const double tau = controller.propose(unweighted), error = std::pow(tau / scale(t), exponent);
    if (error > 1) {
      controller.rejected({tau, error, error, exponent});
      ++run.rejections;
      continue;
    }
    controller.accepted({tau, error, error, exponent}, tau, easy);
    run = {run.steps + 1, run.rejections, error};
    t += tau;
  }
  return run;
}

/// The traits of the error for u' = z u, in a step of length 1.
ErrorTraits traits_of(int stages, std::complex<double> z) {
  return {stages, 1, radau_iia(stages).c[0], std::abs(z), -z.real(), 0};
}

}  // namespace

TEST_CASE("Steps settle near the tolerance from a first one that is far too short or too long") {
  Controller controller;
  controller.begin(GENERATE(1e-6, 1e3));
  const Run run = control(controller, 50, [](double) { return 1.0; });
  CHECK(run.last_error > 0.2);
  CHECK(run.rejections <= 3);
  CHECK(run.steps < 75);
}

TEST_CASE("The controller foresees an error constant that keeps rising") {
  Controller controller;
  controller.begin(0.1);
  // Towards a blow-up at t = 1, where the constant rises 3.3 times a step.
  CHECK(control(controller, 1 - 1e-8, [](double t) { return 0.25 * (1 - t); }).rejections <= 1);
}

TEST_CASE("A sliver of a step leaves the proposal as it was") {
  Controller controller;
  controller.begin(0.5);
  control(controller, 10, [](double) { return 1.0; });
  const double proposal = controller.propose(unweighted);
  CHECK_FALSE(controller.accepted({1e-9, 1e-3, 1e-3, exponent}, proposal, easy));
  CHECK(controller.propose(unweighted) == proposal);
}

TEST_CASE("After Newton fails, steps return to that size only gradually") {
  Controller controller;
  controller.begin(0.5);
  controller.accepted({0.5, 0, 0, exponent}, 0.5, easy);
  controller.newton_failed(1);
  int steps = 0;
  for (; controller.longest() < 1; ++steps) {
    const double tau = controller.propose(unweighted);
    controller.accepted({tau, 0, 0, exponent}, tau, easy);
  }
  CHECK(steps >= 3);
  CHECK(steps <= 6);
}

TEST_CASE("A step grows the more, the less the solution moves and the less Newton has to do") {
  const auto growth = [](const Controller::Outcome& outcome, const Convergence& newton) {
    Controller controller;
    controller.begin(1);
    controller.accepted(outcome, 1, newton);
    return controller.longest();
  };
  const Controller::Outcome moving{1, 1e-3, 1e-3, exponent}, quiet{1, 1e-9, 1e-9, exponent};
  CHECK(growth({1, 0, 0, exponent, true}, easy) > 2 * growth(quiet, easy));
  CHECK(growth(quiet, easy) > 2 * growth(moving, easy));
  CHECK(growth(moving, easy) > 2);
  CHECK(growth(moving, {true, 12, true}) == 1);
  CHECK(growth(moving, {true, 4, false, false, false, 0.9}) < 1);
}

TEST_CASE("A step does not grow just after a rejection") {
  Controller controller;
  controller.begin(1);
  controller.rejected({1, 100, 100, exponent});
  controller.accepted({0.1, 1e-3, 1e-3, exponent}, 0.1, easy);
  CHECK(controller.propose(unweighted) == 0.1);
}

TEST_CASE("A first step across a kink is cut at once to a size that passes") {
  Controller controller;
  controller.begin(1);
  controller.rejected({1, 1e3, 1e3, exponent});
  CHECK(1e3 * std::pow(controller.propose(unweighted), 2) < 1);
}

TEST_CASE("An error that happens to be small does not lead to a rejection") {
  Controller controller;
  controller.begin(0.5);
  control(controller, 10, [](double) { return 1.0; });
  const double tau = controller.propose(unweighted), lucky = 0.6 * std::pow(tau, exponent);
  controller.accepted({tau, lucky, lucky, exponent}, tau, easy);
  CHECK(std::pow(controller.propose(unweighted), exponent) < 1);
}

TEST_CASE("Steps shrink faster when Newton keeps failing") {
  Controller controller;
  controller.begin(1);
  controller.accepted({1, 1e-3, 1e-3, exponent}, 1, easy);
  for (int i = 0; i < 6; ++i) controller.newton_failed(controller.longest());
  CHECK(controller.longest() < 1e-4);
}

TEST_CASE("A step is stretched a little to reach an end") {
  Controller controller;
  controller.begin(0.5);
  control(controller, 10, [](double) { return 1.0; });
  CHECK(controller.allows(1.1 * controller.propose(unweighted), unweighted));
  CHECK_FALSE(controller.allows(1.3 * controller.propose(unweighted), unweighted));
}

TEST_CASE("A controller goes on from its saved numbers as though unbroken") {
  Controller controller, restored;
  controller.begin(0.01);
  control(controller, 0.9, [](double t) { return 0.25 * (1 - t); });
  restored.restore(controller.save(), 1);
  CHECK(restored.propose(unweighted) == controller.propose(unweighted));
}

TEST_CASE("The forecast for the end of a step is that of the Pade approximant") {
  // Two stages: R = (1 + z / 3) / Q, and the estimate is c_1 |z|^3 / (12 |Q|).
  const std::complex<double> z = GENERATE(std::complex(0.0, 0.1), std::complex(-0.1, 0.0));
  const std::complex<double> q = 1.0 - 2.0 * z / 3.0 + z * z / 6.0;
  const double error = std::abs((1.0 + z / 3.0) / q - std::exp(z));
  const double estimate = std::pow(std::abs(z), 3) / (3 * 12 * std::abs(q));
  CHECK(end_share(traits_of(2, z), 1) >= error / estimate);
  CHECK(end_share(traits_of(2, z), 1) <= 1.5 * error / estimate);
}

TEST_CASE("Errors that oscillate add up, and those that decay count less the earlier they are") {
  const Horizon soon{1, 8, 100}, late{8, 8, 100};
  const ErrorTraits waving = traits_of(4, {0, 2}), fading = traits_of(4, -20);
  CHECK(error_weight(waving, 1, late) == Approx(8 * end_share(waving, 1)));
  CHECK(error_weight(fading, 1, soon) == Approx(end_share(fading, 1)).epsilon(0.1));
  CHECK(error_weight(fading, 1, late) < 0.1 * error_weight(fading, 1, soon));
}

TEST_CASE("An error counts for longer if it is a lag, is uniform, or waits in a latent heat") {
  const Horizon late{30, 30, 100};
  const ErrorTraits fading = traits_of(4, -20);
  ErrorTraits lagging = fading, uniform = fading, latent = fading;
  lagging.lag_share = uniform.lasting_share = latent.latent_share = 0.3;
  CHECK(error_weight(lagging, 1, late) == Approx(0.3 * 30));
  CHECK(error_weight(uniform, 1, late) == Approx(0.3 * 30));
  CHECK(error_weight(uniform, 1, {30, 30, 100, true}) < 1);  // it leaks out
  CHECK(melting_weight(latent, 1, late) == Approx(0.3));
  CHECK(melting_weight(latent, 1, {1, 30, 100}) > 1);
  CHECK(melting_weight(fading, 1, late) == 0);
}

TEST_CASE("A decay is not trusted beyond the time in which data change the solution wholly") {
  const Horizon late{1e6, 1e6, 100};
  ErrorTraits driven = traits_of(4, -0.05);
  CHECK(surviving_share(driven, 1, late) < 1e-4);
  driven.rate_of_change = 1;
  CHECK(surviving_share(driven, 1, late) > 0.5);
}

TEST_CASE("Errors at kinks are as large at the end as inside, and add up at random") {
  ErrorTraits kinked = traits_of(4, {0, 0.1});
  kinked.has_kink = true;
  CHECK(error_weight(kinked, 1, {25, 25, 100}) == Approx(5));
}

TEST_CASE("A last term that vanishes by chance is made up from those before it") {
  const Tableau tableau = radau_iia(4);
  RowRuns runs;
  runs.owned = runs.first_fixed = runs.size = 1;
  std::vector<Scale> scales(1);
  ErrorNorm norm(runs, 1e-3, {std::nullopt}, scales);
  const auto shortfall = [&](const auto& function) {
    const double start = function(0.0);
    StageNumbers stages{};
    for (int i = 0; i < 4; ++i) stages[i] = function(tableau.c[i]);
    norm.weigh(&start);
    return shortfall_of_last_term(tableau, &start, stages.data(), runs, norm);
  };
  CHECK(shortfall([](double t) { return std::exp(t); }) < 3);
  CHECK(shortfall([](double t) { return 1 + t + t * t + t * t * t; }) > 10);
}

TEST_CASE("Stages are few while nodes keep passing kinks, and only then") {
  const Convergence kinked{true, 8, false, false, true};
  StageChoice choice;
  for (int i = 0; i < 10; ++i) choice.observe(traits_of(4, -8), i % 3 == 0 ? kinked : easy);
  for (int i = 0; i < 10; ++i) choice.observe(traits_of(4, -1), kinked);
  CHECK_FALSE(choice.uses_few);
  for (int i = 0; i < 3; ++i) choice.observe(traits_of(4, -8), kinked);
  CHECK(choice.uses_few);
  for (int i = 0; i < 5; ++i) choice.observe(traits_of(2, -0.2), easy);
  CHECK_FALSE(choice.uses_few);
}
