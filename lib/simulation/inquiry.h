// What a host may ask a simulation by name: sizes, lists and statistics.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "lib/simulation/simulation.h"

namespace paraflux {

/// Here and below, an unknown name fails as a bad argument, with the nearest or all known ones.
/// `noun` says what the names are, such as "report".
int index_of(const std::vector<std::string>& names, const std::string& name, const char* noun);

void check_index(std::int64_t index, std::size_t size);
/// An empty name stands for the only one.
int unknown_index(const Simulation& simulation, const std::string& name);

std::vector<std::string> names_in(Simulation& simulation, const std::string& list);
std::string name_in(Simulation& simulation, const std::string& list, std::int64_t index);
std::int64_t count_of(Simulation& simulation, const std::string& what);

const Balance& balance_of(Simulation& simulation, int unknown);
double balance_item(Simulation& simulation, int unknown, const std::string& item);

/// Collective.
double statistic(Simulation& simulation, const std::string& name);

}  // namespace paraflux
