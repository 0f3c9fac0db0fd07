#include "lib/solve/backoff.h"

#include "tests/support/catch.h"

using namespace paraflux;

TEST_CASE("Each wait is longer, and counts a step once however often it is attempted") {
  Backoff backoff(3);
  Step step;
  const auto steps_waited = [&] {
    backoff.put_off(step);
    int steps = 0;
    for (; !backoff.is_due(step) && !backoff.is_due(step); step.t += 1) ++steps;
    return steps;
  };
  CHECK(backoff.is_due(step));
  CHECK(steps_waited() == 3);
  CHECK(steps_waited() == 9);
  backoff.forget();
  CHECK(steps_waited() == 3);
}
