// A whole simplicial mesh in one to three dimensions, before its facets are found.
#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "lib/mesh/mesh.h"
#include "lib/mesh/vector.h"

namespace paraflux {

/// The vertices of a simplex, ascending, then zeros.
using Simplex = std::array<int, 4>;

/// Puts the vertices in ascending order.
inline Simplex sorted(Simplex simplex, int dimension) {
  for (int i = 1; i <= dimension; ++i) {
    for (int j = i; j > 0 && simplex[j] < simplex[j - 1]; --j)
      std::swap(simplex[j], simplex[j - 1]);
  }
  return simplex;
}

/// A group of simplices of lower dimension than the cells.
struct Patch {
  int dimension = 0;
  std::vector<std::string> names;
  std::vector<Simplex> simplices;
};

/// A vertex's index is its id. Every vertex belongs to a cell.
struct Draft {
  int dimension = 0;
  std::vector<double> coordinates;  // [vertex][dimension]
  std::vector<Simplex> cells;
  /// [cell], ascending from 0 without gaps. Empty if each cell is its own origin.
  std::vector<int> origins;

  int geometry_degree = 1;  // these three as in Mesh
  std::vector<int> curved;
  std::vector<double> curved_nodes;

  std::vector<Group> regions;  // of origins
  std::vector<Patch> patches;
  /// Facets on periodic sides that count as one, with matching vertices in the same places.
  std::vector<std::array<Simplex, 2>> joins;

  int vertex_count() const { return static_cast<int>(coordinates.size() / dimension); }
  int cell_count() const { return static_cast<int>(cells.size()); }
  const double* vertex(int v) const {
    return &coordinates[static_cast<std::size_t>(v) * dimension];
  }
};

inline Corners corners_of(const Draft& draft, int cell) {
  Corners x{};
  for (int i = 0; i <= draft.dimension; ++i) {
    x[i] = Vector3::from(draft.vertex(draft.cells[cell][i]), draft.dimension);
  }
  return x;
}

/// The mesh for one rank. Each simplex of a patch one dimension below the cells must be a facet.
Mesh finish(Draft draft);

}  // namespace paraflux
