// The description of a simulation that `paraflux check` prints.
#pragma once

#include <string>

#include "lib/simulation/simulation.h"

namespace paraflux {

/// Collective.
std::string describe(Simulation& simulation);

}  // namespace paraflux
