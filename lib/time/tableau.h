// Stiffly accurate Runge-Kutta methods with an invertible matrix: the class of the paper.
#pragma once

#include <string>
#include <vector>

#include "lib/problem/settings.h"

namespace paraflux {

struct Tableau {
  std::string name;  // such as "Radau IIA"
  int stages = 0;
  std::vector<double> a, inverse;  // [stage][stage]
  std::vector<double> b, c;

  int stage_order = 0;
  int quadrature_order = 0;
  int order = 0;  // classical
  bool algebraically_stable = false;
};

Tableau radau_iia(int stages);

/// The method that the settings name, with a usual number of stages where they give none. One
/// outside the paper's class is refused with the condition that it fails.
Tableau make_tableau(const TimeSettings& settings);

}  // namespace paraflux
