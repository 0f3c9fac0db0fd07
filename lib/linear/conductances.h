// The graph of a level's sites, from which its lines and its aggregates are found.
#pragma once

#include "lib/linear/sites.h"
#include "lib/linear/stage_matrix.h"

namespace paraflux {

/// How well the last stage's K conducts from each owned site to its neighbours, over all unknowns.
/// An entry of the wrong sign is a negative link.
struct Conductances {
  Conductances(const StageMatrix& matrix, const LevelSites& sites, const Halo& halo);

  /// A link to a fixed row has this neighbour.
  static constexpr int fixed = -1;

  Array<int> starts, neighbours;
  Array<float> links;
};

}  // namespace paraflux
