// Hashes of a problem, which tell whether two are the same.
#pragma once

#include <cstdint>
#include <optional>

#include "lib/parallel/comm.h"
#include "lib/problem/settings.h"
#include "lib/simulation/progress.h"

namespace paraflux {

/// Collective. Refuses settings that differ between the ranks, and says in what. The names of files
/// may differ.
void require_same_problem(const Settings& settings, const Comm& comm);

/// Of what the settings take from files. Nothing if the mesh file can be read only once.
std::optional<std::uint64_t> digest_of_files(const Settings& settings);

/// Of what decides whether a run is over: its equations, its data and its conditions. Checkpoints
/// hold it, so for a given problem it must never change.
double digest_of_ending(const Settings& settings, const Inputs& inputs);

}  // namespace paraflux
