// A conforming refinement of the coarsest mesh, by bisection.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "lib/adapt/outline.h"

namespace paraflux {

/// A cell of the refined mesh. Its corners stand as in a Mesh: by ascending vertex.
struct Leaf {
  int root, level;
  ByCorner<int> vertices;
  ByCorner<std::uint8_t> places;  // [corner]: its place in Maubach's order
  ByCorner<int> root_sides;       // [side]: that of the root which it lies on, or -1
  ByCorner<double> centre;        // barycentric coordinates in the root
};

/// Every rank holds all of it, and it never changes: a coarser mesh is built anew from the roots.
/// Leaves and vertices are numbered in preorder, so the outline alone decides the mesh.
class Forest {
 public:
  /// [corner of a leaf]: its barycentric coordinates in the root.
  using Shape = ByCorner<ByCorner<double>>;

  /// The coarsest conforming forest that holds `wish`.
  Forest(std::shared_ptr<const Coarsest> coarsest, Outline wish);

  const Coarsest& coarsest() const { return *coarsest_; }
  const std::shared_ptr<const Coarsest>& shared_coarsest() const { return coarsest_; }
  int dimension() const { return coarsest_->dimension(); }
  const Outline& outline() const { return outline_; }

  /// By the cell's id.
  const std::vector<Leaf>& leaves() const { return leaves_; }
  /// The number of the leaf that a node of the outline is.
  int leaf_at(int node) const { return leaf_numbers_[node]; }
  int vertex_count() const { return vertex_count_; }
  /// Of a leaf, as if its root were straight; and the same in the measure of the whole body.
  double straight_volume(int leaf) const;
  double volume(int leaf) const;
  /// As in a Mesh, between leaves.
  const std::vector<Join>& joins() const { return joins_; }

  /// Visits the leaves in order.
  void for_each_shape(const std::function<void(int leaf, const Shape&)>& visit) const;

 private:
  class Bisector;

  void collect_leaves(const Bisector& bisector, std::vector<int>& ids);
  void join_leaves(const Bisector& bisector, const std::vector<int>& ids);

  std::shared_ptr<const Coarsest> coarsest_;
  Outline outline_;
  std::vector<Leaf> leaves_;
  std::vector<int> leaf_numbers_;
  int vertex_count_ = 0;
  std::vector<Join> joins_;
};

}  // namespace paraflux
