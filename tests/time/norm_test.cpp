// The error norm, on vectors whose norms are plain to see.
#include "lib/time/norm.h"

#include <cmath>

#include "tests/support/catch.h"

using namespace paraflux;

TEST_CASE("The norm is the relative Euclidean error over rtol, in any unit") {
  const double unit = GENERATE(1e-100, 1.0, 1e200);
  const RowRuns runs{{}, 2, 2, 2, {}, {1}, {}};
  std::vector<Scale> scales(1);
  ErrorNorm norm(runs, 1e-3, {std::nullopt}, scales);
  const std::vector<double> u = {3 * unit, -4 * unit}, error = {0.01 * unit, 0};
  norm.weigh(u.data());
  CHECK(norm(error.data()) == Approx(2));
}

TEST_CASE("Each unknown of a system is held on its own scale, or to its own atol") {
  const RowRuns runs{{}, 4, 4, 4, {}, {1, 1}, {0, 1, 0, 1}};
  std::vector<Scale> scales(2);
  const std::vector<double> u = {1e20, 1, 1e20, 1}, error = {1e16, 3e-3, 1e16, 3e-3};
  ErrorNorm relative(runs, 1e-3, {std::nullopt, std::nullopt}, scales);
  relative.weigh(u.data());
  CHECK(relative(error.data()) == Approx(3));
  CHECK(relative.part(0) == Approx(0.1));
  ErrorNorm absolute(runs, 1e-3, {std::nullopt, 5e-3}, scales);
  absolute.weigh(u.data());
  CHECK(absolute(error.data()) == Approx(0.5));
}
