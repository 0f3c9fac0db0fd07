// The map from a node, an unknown and a side to a row of the discrete equations.
#pragma once

#include <cstdint>
#include <vector>

#include "lib/fem/space.h"

namespace paraflux {

/// A row is one value to be found. Nodes share a row where periodic sides are joined, and where an
/// unknown is continuous across an interface. Local rows stand in three runs: the free ones that
/// this rank owns, the free ghosts, and the fixed (Dirichlet) ones. Within a run they follow the
/// nodes, with the rows of one node together, by unknown. A row's owner holds all cells around it.
class RowMap {
 public:
  explicit RowMap(const Space& space) : space_(&space) {}

  const Space& space() const { return *space_; }
  const Comm& comm() const { return space_->comm(); }
  int unknowns() const { return 1; }
  /// False for an unknown with an ordinary differential equation at each node.
  bool has_flux(int /*unknown*/) const { return true; }

  int size() const { return space_->size(); }
  /// The layout of the first two runs: halo().owned() and halo().size() are where they end.
  const Halo& halo() const { return space_->halo(); }
  bool owns(int row) const { return space_->owns(row); }
  /// The boundary part of each row of the third run.
  const std::vector<int>& fixed_parts() const { return space_->fixed_parts(); }

  /// [cell][element node]
  const std::vector<int>& cell_rows(int /*unknown*/) const { return space_->cell_nodes(); }
  int row(int node, int /*unknown*/) const { return node; }
  int unknown_of(int /*row*/) const { return 0; }
  /// The first of the nodes that share the row.
  int node_of(int row) const { return row; }

  /// From a value for each row to [node][unknown], and back. Neither communicates.
  std::vector<double> to_nodal(const double* values) const { return {values, values + size()}; }
  std::vector<double> from_nodal(const double* nodal) const { return to_nodal(nodal); }

  /// Gives every row that another rank owns, free or fixed, its owner's values. Collective.
  template <typename T>
  void share(T* values, int width = 1) const {
    space_->share(values, width);
  }

 private:
  const Space* space_;
};

}  // namespace paraflux
