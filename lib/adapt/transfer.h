// Interpolates Lagrange polynomials between the leaves of two forests on the same roots.
#pragma once

#include <vector>

#include "lib/adapt/forest.h"
#include "lib/fem/space.h"

namespace paraflux {

/// Passes a polynomial between a simplex and its children. Values are [node][width], with the
/// corners in Maubach's order.
class Halving {
 public:
  explicit Halving(const Element& element);

  int nodes() const { return nodes_; }
  void to_child(int level, int child, const double* parent, int width, double* values) const;
  /// The nodes of a parent are among those of its children. This fills those that one child has.
  void to_parent(int level, int child, const double* values, int width, double* parent) const;

 private:
  struct Entry {
    int child_node, parent_node;
    double weight;
  };
  int table(int level, int child) const { return 2 * cut_corner(dimension_, level) - 2 + child; }

  int dimension_, nodes_;
  std::vector<std::vector<Entry>> weights_, shared_nodes_;  // [table]
};

/// A function on all leaves, on every rank: [leaf][node, in Maubach's order][width].
struct LeafValues {
  int width = 1;
  std::vector<double> values;
};

/// `width` values for each leaf, from those for this rank's cells, which their owners give.
/// Collective.
std::vector<double> gather_cells(const Mesh& mesh, const Comm& comm, std::vector<double> local,
                                 std::size_t width);

/// From a nodal vector on the forest's mesh. Collective.
LeafValues to_leaves(const Forest& forest, const Space& space, const std::vector<double>& nodal,
                     int width);

/// Exact where `to` is finer, and nodal interpolation where it is coarser.
LeafValues interpolate(const Forest& from, const LeafValues& given, const Forest& to,
                       const Halving& halving);

/// The nodal vector, with one value for a node on all ranks. Collective.
std::vector<double> from_leaves(const Forest& forest, const Space& space, const LeafValues& given);

/// [leaf]: the means of a function that is constant on each leaf of `from`.
std::vector<double> cell_means(const Forest& from, const std::vector<double>& values,
                               const Forest& to);

/// Carries nodal vectors from one mesh to another. The arguments must outlive it.
class MeshTransfer {
 public:
  MeshTransfer(const Forest& from, const Space& old_space, const Forest& to,
               const Space& new_space);

  /// [node][width]. Collective.
  std::vector<double> operator()(const std::vector<double>& nodal, int width) const;
  /// [new node][width]: the most that a cell around the node loses of the function, plus
  /// `range_share` of the function's range in it. Cells that stay count for nothing. Collective.
  std::vector<double> disturbance(const std::vector<double>& nodal, int width,
                                  double range_share) const;

 private:
  const Forest &from_, &to_;
  const Space &old_space_, &new_space_;
  Halving halving_;
};

}  // namespace paraflux
