// The given mesh of an adaptive run, with its cells labelled for bisection.
#pragma once

#include <array>
#include <vector>

#include "lib/mesh/mesh.h"

namespace paraflux {

constexpr int max_adaptive_dimension = 3;
constexpr int max_corners = max_adaptive_dimension + 1;

/// One number for each corner of a simplex. Entries past the dimension are 0.
template <typename T>
using ByCorner = std::array<T, max_corners>;
using Position = std::array<double, max_adaptive_dimension>;

/// The whole mesh, on every rank. Its cells are the roots of a forest. Vertices and cells stand in
/// the order of their ids.
class Coarsest {
 public:
  /// `is_box` keeps the order of a box's corners, under which its cells keep their shape.
  Coarsest(const Mesh& whole, bool is_box);

  const Mesh& mesh() const { return mesh_; }
  int dimension() const { return mesh_.dimension; }
  int size() const { return mesh_.cell_count(); }

  /// The mesh's corners of a root, in the order that Maubach's rule takes.
  const ByCorner<int>& order(int root) const { return orders_[root]; }
  /// Of the straight simplex on its vertices, times dimension!.
  double volume(int root) const { return volumes_[root]; }
  /// For a side that is joined to another, twice the index of the join plus its end; or -1.
  int joined_end(int root, int side) const { return joined_ends_[root][side]; }

  /// These treat the roots as straight. Barycentric coordinates follow the mesh's corners.
  Position position(int root, const ByCorner<double>& shares) const;
  /// Walks from `root` to the root that holds x, and moves x across periodic sides on the way.
  /// False if it meets the boundary.
  bool walk(int& root, Position& x, ByCorner<double>& shares) const;

 private:
  void label(bool is_box);
  void connect();
  void measure();

  Mesh mesh_;
  std::vector<ByCorner<int>> orders_, neighbours_, joined_ends_;
  std::vector<double> volumes_;
  std::vector<std::array<Position, max_adaptive_dimension>> inverses_;  // of the maps
};

}  // namespace paraflux
