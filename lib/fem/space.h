// The nodes of the continuous Lagrange space on one rank's part of a mesh.
#pragma once

#include <cstdint>
#include <vector>

#include "lib/fem/element.h"
#include "lib/mesh/mesh.h"
#include "lib/parallel/exchange.h"

namespace paraflux {

/// A node belongs to the owner of the first vertex of the edge, face or cell that it lies inside,
/// so its owner holds all cells around it. Local nodes stand in three runs: the free ones that this
/// rank owns, the free ghosts, and the fixed (Dirichlet) ones. Within a run they follow the local
/// vertices, so the band of a matrix stays narrow. A nodal vector has a value for every local node.
class Space {
 public:
  /// Collective. fixed_by[facet] is the boundary part that fixes a facet's nodes, or -1; where
  /// parts meet, the lowest number wins. The mesh must outlive the space.
  Space(const Mesh& mesh, int degree, const std::vector<int>& fixed_by, const Comm& comm);

  const Mesh& mesh() const;
  const Comm& comm() const;
  const Element& element() const;

  int size() const;
  std::int64_t global_size() const;
  /// The layout of the first two runs: halo().owned() and halo().size() are where they end.
  const Halo& halo() const;
  bool owns(int node) const;
  /// The boundary part of each node of the third run.
  const std::vector<int>& fixed_parts() const;

  /// [cell][element().size()]
  const std::vector<int>& cell_nodes() const;
  const int* nodes_of(int cell) const;
  /// [node][dimension]
  const std::vector<double>& coordinates() const;

  /// The numbers that hosts and files see, whatever the ranks: the vertices by their ids, then the
  /// other nodes. Collective, and computed at the first call.
  const std::vector<std::int64_t>& public_numbers() const;
  /// A nodal vector, `width` values a node, in public order: on rank 0, or on all. Collective.
  std::vector<double> gather(const double* nodal, int width = 1, bool on_all_ranks = false) const;
  /// The reverse, from values that every rank has. Collective.
  std::vector<double> localise(const double* whole, int width = 1) const;
};

}  // namespace paraflux
