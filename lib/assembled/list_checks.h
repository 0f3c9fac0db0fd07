// Tries a user's parameter lists on a small problem, so that a fault shows before a run starts.
#pragma once

#include <string>

#include "lib/packages/packages.h"

namespace paraflux {

/// Each works on this rank alone, and throws what Trilinos throws. Hold a TrilinosLock.
void check_nox_list(const std::string& xml);
void check_belos_list(const std::string& xml);
template <Package package>
void check_package_list(const std::string& xml);

}  // namespace paraflux
