// Shorthands for tests that compare whole solutions.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "tests/api/host.h"

namespace host {

constexpr double pi = 3.14159265358979323846;

/// With all its digits.
inline std::string text(double value) {
  std::ostringstream stream;
  stream.precision(17);
  stream << value;
  return stream.str();
}

/// The Euclidean norm of the difference, relative to the reference's.
inline double relative_error(const std::vector<double>& u, const std::vector<double>& reference) {
  double error = 0, size = 0;
  for (std::size_t i = 0; i < reference.size(); ++i) {
    error += (u.at(i) - reference[i]) * (u[i] - reference[i]);
    size += reference[i] * reference[i];
  }
  return std::sqrt(error / size);
}

inline double l2_error(Solver& solver) { return std::sqrt(solver.integrate("(u - exact)^2")); }

/// What the balance leaves over, relative to its largest item.
inline double relative_imbalance(Solver& solver) {
  return std::abs(solver.statistic("balance.imbalance")) /
         std::max(std::abs(solver.statistic("balance.stored")),
                  std::abs(solver.statistic("balance.source")));
}

}  // namespace host
