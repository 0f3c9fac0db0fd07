// Small meshes for tests that hold on any number of ranks.
#pragma once

#include <cstdlib>

#include "lib/mesh/build.h"
#include "lib/parallel/launch.h"

namespace paraflux::testing {

/// All ranks under mpirun, and otherwise one.
inline const Comm& world() {
  static const Comm comm = [] {
    const std::optional<int> handle = start_mpi_if_launched();
    std::atexit(finish_mpi);
    return handle ? Comm::from_fortran(*handle) : Comm();
  }();
  return comm;
}

inline Mesh unit_box(const std::vector<std::int64_t>& cells, const Comm& comm = world()) {
  MeshSettings settings;
  settings.dimension = static_cast<int>(cells.size());
  settings.cells = cells;
  settings.lower.assign(cells.size(), 0);
  settings.upper.assign(cells.size(), 1);
  return build_mesh(settings, 1, comm);
}

inline Mesh unit_ball(int dimension, int cells, int degree, const Comm& comm = world()) {
  MeshSettings settings;
  settings.kind = MeshSettings::Kind::ball;
  settings.dimension = dimension;
  settings.cells = {cells};
  return build_mesh(settings, degree, comm);
}

}  // namespace paraflux::testing
