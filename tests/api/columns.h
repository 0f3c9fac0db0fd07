// A column of soil, for the tests of the compact stepper.
#pragma once

#include "tests/api/host.h"

namespace host {

using Numbers = std::vector<double>;

/// A loam after van Genuchten and Mualem, under rain.
inline const std::string soil = R"toml(
mesh = { shape = "box", cells = [30], upper = [0.6] }
space = { degree = 1, mass = "lumped" }
time.rtol = 1e-3
boundary = { xmin.inflow = 0, xmax.inflow = "rain" }
[define]
rain = 0
n = 1.56
m = "1 - 1 / n"
a = "max(-3.6 * u, 0)^n"
[equation]
storage = "0.078 + 0.352 * (1 + a)^-m"
flux = "2.9e-6 * (1 + a)^(-m / 2) * (1 - (a / (1 + a))^m)^2 * (p + 1)"
initial = "-0.5 - x"
)toml";

}  // namespace host
