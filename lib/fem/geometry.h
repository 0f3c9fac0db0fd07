// The map from the reference simplex to a cell, straight or curved.
#pragma once

#include <array>
#include <vector>

#include "lib/fem/element.h"
#include "lib/mesh/mesh.h"

namespace paraflux {

struct MappedPoint {
  std::array<double, max_dimension> x;
  /// d(reference i) / d(x j) at [i * dimension + j].
  std::array<double, max_dimension * max_dimension> inverse;
  double volume;  // |det J|, times symmetry_weight()
};

/// The power of the radius in the measure of the whole body: 0, 1 or 2.
int radial_power(Symmetry symmetry);

/// 2 pi x or 4 pi x^2, and 1 without a symmetry.
double symmetry_weight(Symmetry symmetry, double x);

/// Whether MappedPoint::volume changes within the cell.
inline bool has_varying_measure(const Mesh& mesh, int cell) {
  return mesh.symmetry != Symmetry::none || mesh.is_curved(cell);
}

/// Maps one list of reference points into any cell. The mesh must outlive it.
class CellMap {
 public:
  CellMap(const Mesh& mesh, const std::vector<double>& points);

  /// Fills one entry for each point.
  void map(int cell, MappedPoint* mapped) const;
  int size() const { return count_; }

 private:
  template <int Dimension>
  void map_straight(int cell, MappedPoint* mapped) const;
  template <int Dimension>
  void map_curved(int cell, MappedPoint* mapped) const;
  template <int Dimension>
  void map_in(int cell, MappedPoint* mapped) const;

  const Mesh* mesh_;
  int count_;
  std::vector<double> points_;
  Basis shape_;  // of the curved cells
};

/// Fills the outward unit normal of a facet at a point on it, and returns the factor that turns a
/// weight of facet_rule() into a physical one.
double facet_measure(const MappedPoint& point, int dimension, int side, double* normal);

}  // namespace paraflux
