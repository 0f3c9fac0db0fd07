// The problems beside this file, each of which has an exact solution.
#pragma once

#include <cmath>

#include "tests/api/host.h"
#include "tests/support/catch.h"

namespace host {

inline Solver known(const std::string& name, const Keys& keys = {}) {
  return Solver(contents(PARAFLUX_SOURCE_DIR "/tests/adaptation/problems/" + name + ".toml"), keys);
}

inline double true_error(Solver& solver) {
  return std::sqrt(solver.integrate("(u - exact)^2") / solver.integrate("exact^2"));
}

/// Asking for the estimate has the run follow it, as listening to warnings does.
inline Solver& run_watched(Solver& solver) {
  solver.statistic("error.space");
  return solver.run();
}

inline void check_estimate(Solver& solver, double error) {
  const double ratio = solver.statistic("error.space") / error;
  CHECK(ratio > 1.0 / 3);
  CHECK(ratio < 3);
}

inline std::string warnings(const Solver& solver) {
  std::string all;
  for (const std::string& warning : solver.names("warnings")) all += warning + "\n";
  return all;
}

/// Two substances that turn into each other, of which one moves: modes of a 2 by 2 system.
inline const char* const exchange = R"toml(
mesh = { shape = "box", cells = [4] }
time.end = 0.2
define.shape = "exp(-t) * cos(6 * pi * x)"
define.D = "3 / (36 * pi^2)"
unknown.a = { flux = "D * grad(a)", source = "2 * (b - a)", initial = "shape" }
unknown.b = { source = "2 * (a - b)", initial = "2 * shape" }
boundary.default.a.inflow = 0
)toml";

inline double exchange_error(Solver& solver) {
  return std::sqrt(std::max(solver.integrate("(a - shape)^2") / solver.integrate("shape^2"),
                            solver.integrate("(b / 2 - shape)^2") / solver.integrate("shape^2")));
}

}  // namespace host
