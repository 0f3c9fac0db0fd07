// Which simplices are bisected, as binary trees that need not conform; and Maubach's rule.
#pragma once

#include <vector>

#include "lib/adapt/coarsest.h"

namespace paraflux {

/// A simplex at this level is cut between its corner 0 and the corner returned (Maubach 1995).
inline int cut_corner(int dimension, int level) { return dimension - level % dimension; }

/// The corners of child 0 or 1, given the parent's and the middle of its cut edge.
template <typename T>
ByCorner<T> child_corners(ByCorner<T> corners, int cut, int child, const T& middle) {
  for (int i = 0; child == 1 && i < cut; ++i) corners[i] = corners[i + 1];
  corners[cut] = middle;
  return corners;
}

/// The child that holds a point, whose barycentric coordinates become those in that child.
int enter_child(ByCorner<double>& shares, int cut);

/// Cells may be halved this often along each axis. Finer ones would lose their shape to rounding.
constexpr int most_halvings = 30;

/// The roots are the first nodes. The children of a node follow each other.
class Outline {
 public:
  explicit Outline(int roots) : roots_(roots), first_children_(roots, -1) {}

  int roots() const { return roots_; }
  int leaf_count() const { return (static_cast<int>(first_children_.size()) + roots_) / 2; }
  bool is_leaf(int node) const { return first_children_[node] < 0; }
  int child(int node, int which) const { return first_children_[node] + which; }

  /// Does nothing to a node that has children.
  void split(int node);
  /// Splits until all that lies under the node is at least `levels` below it.
  void deepen(int node, int levels);
  /// Splits until a point lies in a node of that level. `shares` follow Maubach's order.
  void reach(int root, ByCorner<double> shares, int dimension, int level);

  /// A bit for each node in preorder, which says whether it is split, 32 bits to a number.
  std::vector<double> packed() const;
  /// Refuses numbers that packed() cannot have given.
  static Outline unpack(const std::vector<double>& numbers, int roots, int dimension);

 private:
  int roots_;
  std::vector<int> first_children_;
};

}  // namespace paraflux
