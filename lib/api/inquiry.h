// What a host may ask a simulation by name: sizes, lists and statistics.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "lib/api/simulation.h"

namespace paraflux {

/// Here and below, an unknown name fails as a bad argument, with the nearest or all known ones.
/// `noun` says what the names are, such as "report".
int index_of(const std::vector<std::string>& names, const std::string& name, const char* noun);

std::vector<std::string> names_in(const Simulation& simulation, const std::string& list);
std::int64_t count_of(const Simulation& simulation, const std::string& what);

/// Collective.
double statistic(Simulation& simulation, const std::string& name);

}  // namespace paraflux
