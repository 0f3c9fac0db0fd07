// One rank's part of a simplicial mesh, with its named groups.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "lib/problem/settings.h"
#include "lib/support/limits.h"

namespace paraflux {

struct Facet {
  int cell;
  int side;       // the facet lies opposite this vertex of the cell
  bool exterior;  // on the boundary of the whole domain
};

/// Two facets on periodic sides that count as one. Neither is exterior.
struct Join {
  std::array<int, 2> cells, sides;
  /// [corner of the first cell]: the corner of the second that is its image. That opposite the
  /// first facet has the one opposite the second.
  std::array<int, max_dimension + 1> corners;
};

/// Groups may overlap. Every rank has the same groups in the same order, empty or not.
struct Group {
  /// What a problem may call it, the preferred name first: {"wall", "7"} or {"xmin", "x1min"}.
  std::vector<std::string> names;
  std::vector<int> members;  // ascending
};

/// Each vertex belongs to one rank, which holds all cells around it. A cell belongs to the owner
/// of its first vertex. Local vertices and cells are ordered so that neighbours are close in
/// memory.
struct Mesh {
  int dimension = 0;
  std::vector<double> coordinates;  // [vertex][dimension]
  /// [cell][dimension + 1], by ascending `vertex_ids`, so the orientation is arbitrary.
  std::vector<int> cells;

  int geometry_degree = 1;           // of the curved cells; never above the degree of the space
  std::vector<int> curved;           // [cell]: its index in `curved_nodes`, or -1; may be empty
  std::vector<double> curved_nodes;  // [index][lattice(dimension, geometry_degree)][dimension]

  std::vector<Facet> facets;        // all exterior ones, and once each interior one in a group
  std::vector<Group> cell_groups;   // of cells
  std::vector<Group> facet_groups;  // of `facets`
  /// Groups of lower dimension (points, and curves in 3D), as their vertices.
  std::vector<Group> vertex_groups;

  /// Numbers from 0 that do not depend on the ranks. A host's vertices keep the host's numbers.
  std::vector<std::int64_t> vertex_ids, cell_ids;
  /// [cell]: the place, in the file or host array, of the cell that it was split or refined from.
  std::vector<std::int64_t> cell_origins;
  std::vector<int> vertex_owners;  // [vertex]: a rank

  std::int64_t global_vertices = 0, global_cells = 0, global_origins = 0;
  std::vector<double> lower, upper;  // the bounding box of the whole mesh

  /// Those whose two cells this rank holds. All images of a vertex have one owner.
  std::vector<Join> joins;
  /// [vertex]: the lowest id among its images. Empty on all ranks unless sides are joined.
  std::vector<std::int64_t> vertex_classes;
  Symmetry symmetry = Symmetry::none;  // facets on the axis are not exterior
  std::vector<std::string> warnings;   // the same on all ranks

  int vertex_count() const { return static_cast<int>(vertex_ids.size()); }
  int cell_count() const { return static_cast<int>(cell_ids.size()); }
  const int* cell(int c) const { return &cells[static_cast<std::size_t>(c) * (dimension + 1)]; }
  const double* vertex(int v) const {
    return &coordinates[static_cast<std::size_t>(v) * dimension];
  }
  int cell_owner(int c) const { return vertex_owners[cell(c)[0]]; }
  bool is_curved(int c) const { return !curved.empty() && curved[c] >= 0; }
};

}  // namespace paraflux
