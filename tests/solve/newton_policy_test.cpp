// The decisions of Newton's method, on scripted corrections and residuals.
#include "lib/solve/newton_policy.h"

#include <cmath>

#include "tests/support/catch.h"

using namespace paraflux;
using Verdict = NewtonPolicy::Verdict;

namespace {

NewtonGoal goal(double tolerance = 0.01) {
  NewtonGoal result;
  result.tolerance = tolerance;
  result.round_off = 1e-9;
  return result;
}

/// Feeds it corrections that shrink at a fixed rate, with residuals to match.
struct Script {
  explicit Script(const NewtonGoal& wanted) { begin(wanted); }

  void begin(const NewtonGoal& wanted) {
    policy.begin(wanted);
    policy.started({1});
    residual = 1;
    jacobians = 0;
  }
  void iterate(NewtonCorrection correction, bool balanced = true) {
    jacobians +=
        policy.wanted_jacobian().value_or(JacobianQuality::any) != JacobianQuality::any ? 1 : 0;
    policy.corrected(correction);
    if (policy.verdict() == Verdict::go_on) policy.shorter_step(1, {residual /= 2, 0, balanced}, 1);
  }
  /// Returns the sum of the corrections that it left out.
  double contract(double size, double rate) {
    for (; policy.verdict() == Verdict::go_on; size *= rate) iterate({size, 1e-9 * size});
    return size / (1 - rate);
  }

  NewtonPolicy policy;
  double residual = 1;
  int jacobians = 0;
};

}  // namespace

TEST_CASE("Newton stops at the first iterate within the tolerance") {
  const double rate = GENERATE(0.003, 0.05, 0.3);
  Script script(goal());
  const double left = script.contract(100, rate);
  REQUIRE(script.policy.outcome().converged);
  CHECK(left <= 0.01);
  CHECK(left / rate > 0.01);
}

TEST_CASE("A known rate lets one iteration do, but only where it may be trusted") {
  const bool trusted = GENERATE(false, true);
  NewtonGoal wanted = goal();
  wanted.may_trust_rate = trusted;
  Script script(wanted);
  script.contract(1000, 1e-6);
  CHECK(script.policy.iterations() == 2);
  script.begin(wanted);
  script.contract(1000, 1e-6);
  CHECK(script.policy.iterations() == (trusted ? 1 : 2));
}

TEST_CASE("The Jacobian is kept while Newton is fast, and renewed when it is slow") {
  const double rate = GENERATE(0.01, 0.4);
  Script script(goal());
  script.policy.past.first_rate = rate;
  script.contract(1e3, rate);
  CHECK((script.jacobians > 0) == (rate > 0.1));
}

TEST_CASE("New Jacobians that stay slow are integrated in full from then on") {
  const double rate = GENERATE(0.2, 0.6);
  Script script(goal());
  script.contract(10, rate);
  CHECK(script.policy.past.needs_full_rule == (rate > 0.5));
}

TEST_CASE("Newton gives up soon on corrections that grow or are not numbers") {
  Script diverging(goal());
  diverging.contract(10, 2);
  CHECK(diverging.policy.verdict() == Verdict::failed);
  CHECK(diverging.policy.iterations() <= 4);
  Script undefined(goal());
  undefined.iterate({NAN});
  CHECK(undefined.policy.verdict() == Verdict::failed);
}

TEST_CASE("Small corrections that stagnate under the exact Jacobian are round-off") {
  NewtonGoal wanted = goal();
  wanted.effort = Effort::persistent;
  const double size = GENERATE(0.1, 2.0);
  Script script(wanted);
  script.contract(size, 1 - 1e-9);
  CHECK(script.policy.outcome().converged == (size < 1));
}

TEST_CASE("A tiny correction that leaves a steep ramp does not end the solve") {
  Script script(goal());
  for (int i = 0; i < 20; ++i) script.iterate({1e-4, 0, 1, 0, 5, true});
  CHECK(script.policy.verdict() == Verdict::go_on);
  CHECK(script.jacobians == 19);
  script.iterate({1e-4});
  CHECK(script.policy.outcome().converged);
  CHECK(script.policy.outcome().kinked);
}

TEST_CASE("An iterate that must balance counts only once it does") {
  NewtonGoal wanted = goal();
  wanted.must_balance = true;
  Script script(wanted);
  script.iterate({1e-4}, false);
  CHECK(script.policy.verdict() == Verdict::go_on);
  script.iterate({1e-6}, true);
  CHECK(script.policy.verdict() == Verdict::converged);
}

TEST_CASE("The line search backs off from undefined values, and to the root of an overshoot") {
  Script script(goal());
  script.policy.corrected({100, 0, 1, -1});
  CHECK(script.policy.shorter_step(1, {NAN}, 1).value_or(1) < 1);
  CHECK(script.policy.shorter_step(1, {5, 4}, 2).value_or(1) == Approx(0.2));  // -1 + 5 x = 0
  CHECK_FALSE(script.policy.shorter_step(0.2, {0.5, 0.1}, 3));
}

TEST_CASE("A shortened step that stops before a kink is lengthened into it") {
  NewtonPolicy policy;
  NewtonGoal goal;
  goal.tolerance = 0.01;
  policy.begin(goal);
  policy.started({1});
  policy.corrected({10, 0, 1, -1});
  // The slope along the line rises steeply from 0.7 on, and vanishes at 0.71.
  const auto slope = [](double length) { return -1 + 100 * std::max(length - 0.7, 0.0); };
  double length = 1;
  for (int trials = 1; const auto next = policy.shorter_step(length, {1, slope(length)}, trials);
       ++trials) {
    length = *next;
  }
  CHECK((length > 0.7 && length < 0.75));
}

TEST_CASE("A cheap Jacobian is renewed at rates that would keep another") {
  for (const bool is_cheap : {false, true}) {
    Script script(goal(1e-6));
    script.policy.past.first_rate = 0.05;
    for (double size = 100; size > 0.5; size *= 0.1)
      script.iterate({size, 1e-9 * size, 1, 0, 0, false, is_cheap});
    CHECK(script.jacobians == (is_cheap ? 2 : 0));
  }
}

TEST_CASE("A cheap Jacobian lets a slow iteration solve more roughly") {
  const auto accuracy = [](bool is_cheap) {
    Script script(goal());
    script.iterate({100, 1, 1, 0, 0, false, is_cheap});
    return script.policy.relative_accuracy();
  };
  CHECK(accuracy(true) > 2 * accuracy(false));
}

TEST_CASE("A tempered Jacobian is not kept on the promise of one fast rate") {
  NewtonGoal tempered = goal(0.03);
  tempered.nonlinear_in_gradient = true;
  Script script(tempered);
  script.iterate({250, 1});
  script.iterate({10, 0.01});
  CHECK(script.policy.wanted_jacobian() == JacobianQuality::current);
}

TEST_CASE("Only a long solve that ends at a slow rate blames its Jacobian") {
  const auto ends_slowly = [](double size, double rate) {
    Script script(goal());
    script.contract(size, rate);
    return script.policy.ended_slowly();
  };
  CHECK(ends_slowly(1, 0.5));
  CHECK_FALSE(ends_slowly(0.03, 0.5));
  CHECK_FALSE(ends_slowly(1000, 0.1));
}

TEST_CASE("Linear equations that are solved exactly may stagnate at their round-off") {
  for (const double nonlinearity : {0.0, 1e-6}) {
    NewtonGoal wanted = goal();
    wanted.nonlinearity = nonlinearity;
    Script script(wanted);
    for (const double size : {0.2, 0.25}) script.iterate({size, 1e-4 * size});
    CHECK((script.policy.verdict() == Verdict::converged) == (nonlinearity == 0));
  }
}
