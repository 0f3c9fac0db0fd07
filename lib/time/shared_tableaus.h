// The Radau IIA tableaus that all steppers share.
#pragma once

#include "lib/time/tableau.h"

namespace paraflux {

/// As radau_iia(), but computed once and kept for the life of the process. Thread-safe.
const Tableau& shared_radau_iia(int stages);

}  // namespace paraflux
