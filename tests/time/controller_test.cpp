// The choice of step sizes and stages, on errors that follow a known law.
#include "lib/time/controller.h"

#include <cmath>
#include <complex>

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
