// The equation of each unknown in each region.
#pragma once

#include "lib/model/model.h"

namespace paraflux {

/// Fills Model::unknowns and the equations of the regions. Refuses an unknown that none determines.
void read_equations(const Settings& settings, Model& model);

}  // namespace paraflux
