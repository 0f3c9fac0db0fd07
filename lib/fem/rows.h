// The map from a node, an unknown and a side to a row of the discrete equations.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "lib/fem/space.h"

namespace paraflux {

/// What decides the rows of one unknown.
struct RowRules {
  bool has_flux = true;
  /// Facets across which the unknown is continuous, though the nodes on the two sides differ.
  std::vector<Join> continuous;
  /// Facets with Dirichlet data, and their boundary part. Where parts meet, the lowest wins.
  std::vector<std::pair<Facet, int>> fixed;
};

/// A row is one value to be found. Nodes share a row where periodic sides are joined, and where an
/// unknown is continuous across an interface. Local rows stand in three runs: the free ones that
/// this rank owns, the free ghosts, and the fixed (Dirichlet) ones. Within a run they follow the
/// nodes, with the rows of one node together, by unknown. A row's owner holds all cells around it.
class RowMap {
 public:
  /// Collective. `rules` has an entry for each unknown. The space must outlive the map.
  RowMap(const Space& space, const std::vector<RowRules>& rules);

  const Space& space() const { return *space_; }
  const Comm& comm() const { return space_->comm(); }
  int unknowns() const { return static_cast<int>(has_flux_.size()); }
  /// False for an unknown with an ordinary differential equation at each node.
  bool has_flux(int unknown) const { return has_flux_[unknown] != 0; }

  int size() const { return static_cast<int>(nodes_.size()); }
  /// The layout of the first two runs: halo().owned() and halo().size() are where they end.
  const Halo& halo() const { return halo_; }
  bool owns(int row) const { return space_->owns(nodes_[row]); }
  /// The boundary part of each row of the third run.
  const std::vector<int>& fixed_parts() const { return fixed_parts_; }

  /// [cell][element node]
  const std::vector<int>& cell_rows(int unknown) const { return cell_rows_[unknown]; }
  int row(int node, int unknown) const {
    return rows_[static_cast<std::size_t>(node) * unknowns() + unknown];
  }
  int unknown_of(int row) const { return unknowns_.empty() ? 0 : unknowns_[row]; }
  /// The first of the nodes that share the row.
  int node_of(int row) const { return nodes_[row]; }

  /// From a value for each row to [node][unknown], and back. Neither communicates.
  std::vector<double> to_nodal(const double* values) const { return spread(values, 1); }
  std::vector<double> from_nodal(const double* nodal) const;

  /// Gives every row that another rank owns, free or fixed, its owner's values. Collective.
  template <typename T>
  void share(T* values, int width = 1) const {
    if (comm().size() == 1) return;
    std::vector<T> nodal = spread(values, width);
    space_->share(nodal.data(), unknowns() * width);
    for (int r = halo_.owned(); r < size(); ++r) {
      std::copy_n(&nodal[place_of(r) * width], width, values + std::ptrdiff_t{r} * width);
    }
  }

 private:
  /// In an array of [node][unknown].
  std::size_t place_of(int row) const {
    return static_cast<std::size_t>(nodes_[row]) * unknowns() + unknown_of(row);
  }

  template <typename T>
  std::vector<T> spread(const T* values, std::size_t width) const {
    std::vector<T> nodal(rows_.size() * width);
    for (std::size_t place = 0; place < rows_.size(); ++place) {
      for (std::size_t i = 0; i < width; ++i) {
        nodal[place * width + i] = values[rows_[place] * width + i];
      }
    }
    return nodal;
  }

  std::array<int, 2> number(const std::vector<int>& leaders, const std::vector<int>& parts);
  void connect(int owned, int ghosts);

  const Space* space_;
  std::vector<char> has_flux_;
  Halo halo_;
  std::vector<int> rows_;               // [node][unknown]
  std::vector<int> nodes_;              // [row]
  std::vector<std::uint8_t> unknowns_;  // [row]; empty for a single unknown
  std::vector<int> fixed_parts_;
  std::vector<std::vector<int>> cell_rows_;
};

}  // namespace paraflux
