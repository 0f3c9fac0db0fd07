// The Lagrange element on the reference simplex, with equally spaced nodes in lattice order.
#pragma once

#include <vector>

#include "lib/fem/quadrature.h"
#include "lib/mesh/lattice.h"

namespace paraflux {

/// The basis at a list of reference points.
struct Basis {
  int points = 0, nodes = 0;
  std::vector<double> values;     // [point][node]
  std::vector<double> gradients;  // [direction][point][node]
};

class Element {
 public:
  Element(int dimension, int degree);

  int dimension() const { return dimension_; }
  int degree() const { return degree_; }
  int size() const { return static_cast<int>(nodes_.size()); }
  const std::vector<LatticePoint>& nodes() const { return nodes_; }
  /// [node][dimension]
  std::vector<double> node_points() const;

  /// `points` is [point][dimension].
  Basis tabulate(const std::vector<double>& points) const;
  /// [direction][direction][point][node]
  std::vector<double> hessians(const std::vector<double>& points) const;

  /// The rule at the nodes that lumps the mass matrix: its diagonal, scaled to keep the volume.
  Rule lumping_rule() const;

 private:
  int dimension_, degree_;
  std::vector<LatticePoint> nodes_;
};

}  // namespace paraflux
