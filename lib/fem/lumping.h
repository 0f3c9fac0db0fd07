// The share of a cell's volume that falls to each of its nodes.
#pragma once

#include <vector>

#include "lib/fem/geometry.h"
#include "lib/fem/space.h"

namespace paraflux {

/// The results last until the next call. The space must outlive it.
class Lumping {
 public:
  explicit Lumping(const Space& space);

  /// [node]: the lumped mass matrix, which is positive, also on an axis of symmetry.
  const std::vector<double>& weights(int cell);
  /// [node]: the integral of each basis function, which may be zero or negative.
  const std::vector<double>& integrals(int cell);

 private:
  /// Of each basis function, raised to a power of 1 or 2. Returns the cell's volume.
  double integrate(int cell, int power);

  const Space& space_;
  Rule nodal_, exact_;
  Basis basis_;
  CellMap to_nodes_, to_points_, to_origin_;
  std::vector<MappedPoint> mapped_;
  std::vector<double> result_;
};

}  // namespace paraflux
