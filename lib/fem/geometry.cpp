#include "lib/fem/geometry.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

template <int D>
using Square = std::array<double, static_cast<std::size_t>(D) * D>;

/// Gauss-Jordan elimination with row exchanges. Returns the determinant, up to its sign.
template <int D>
double eliminate(Square<D> a, double* inverse) {
  for (int i = 0; i < D * D; ++i) inverse[i] = i % (D + 1) == 0 ? 1 : 0;
  double determinant = 1;
  for (int k = 0; k < D; ++k) {
    int best = k;
    for (int i = k + 1; i < D; ++i) {
      if (std::abs(a[i * D + k]) > std::abs(a[best * D + k])) best = i;
    }
    determinant *= a[best * D + k];
    const double scale = 1 / a[best * D + k];
    for (int j = 0; j < D; ++j) {
      std::swap(a[k * D + j], a[best * D + j]);
      std::swap(inverse[k * D + j], inverse[best * D + j]);
      a[k * D + j] *= scale;
      inverse[k * D + j] *= scale;
    }
    for (int i = 0; i < D; ++i) {
      const double factor = a[i * D + k];
      if (i == k || factor == 0) continue;
      for (int j = 0; j < D; ++j) {
        a[i * D + j] -= factor * a[k * D + j];
        inverse[i * D + j] -= factor * inverse[k * D + j];
      }
    }
  }
  return determinant;
}

/// Returns |det a|.
template <int D>
double invert(const Square<D>& a, double* inverse) {
  if constexpr (D > 3) {
    return std::abs(eliminate<D>(a, inverse));
  } else {
    Square<D> adjugate;
    if constexpr (D == 1) {
      adjugate = {1};
    } else if constexpr (D == 2) {
      adjugate = {a[3], -a[1], -a[2], a[0]};
    } else {
      adjugate = {a[4] * a[8] - a[5] * a[7], a[2] * a[7] - a[1] * a[8], a[1] * a[5] - a[2] * a[4],
                  a[5] * a[6] - a[3] * a[8], a[0] * a[8] - a[2] * a[6], a[2] * a[3] - a[0] * a[5],
                  a[3] * a[7] - a[4] * a[6], a[1] * a[6] - a[0] * a[7], a[0] * a[4] - a[1] * a[3]};
    }
    double determinant = 0;
    for (int j = 0; j < D; ++j) determinant += a[j] * adjugate[j * D];
    const double scale = 1 / determinant;
    for (int i = 0; i < D * D; ++i) inverse[i] = adjugate[i] * scale;
    return std::abs(determinant);
  }
}

}  // namespace

CellMap::CellMap(const Mesh& mesh, const std::vector<double>& points)
    : mesh_(&mesh), count_(static_cast<int>(points.size()) / mesh.dimension), points_(points) {
  if (!mesh.curved_nodes.empty()) {
    shape_ = Element(mesh.dimension, mesh.geometry_degree).tabulate(points);
  }
}

template <int D>
void CellMap::map_straight(int cell, MappedPoint* mapped) const {
  const int* vertices = mesh_->cell(cell);
  const double* origin = mesh_->vertex(vertices[0]);
  Square<D> jacobian, inverse;  // d(x i) / d(reference j)
  for (int j = 0; j < D; ++j) {
    const double* corner = mesh_->vertex(vertices[j + 1]);
    for (int i = 0; i < D; ++i) jacobian[i * D + j] = corner[i] - origin[i];
  }
  const double volume = invert<D>(jacobian, inverse.data());
  for (int q = 0; q < count_; ++q) {
    for (int i = 0; i < D; ++i) {
      double offset = 0;
      for (int j = 0; j < D; ++j) offset += jacobian[i * D + j] * points_[q * D + j];
      mapped[q].x[i] = origin[i] + offset;
    }
    std::copy(inverse.begin(), inverse.end(), mapped[q].inverse.begin());
    mapped[q].volume = volume;
  }
}

template <int D>
void CellMap::map_curved(int cell, MappedPoint* mapped) const {
  const std::size_t nodes = shape_.nodes, block = nodes * count_;
  const double* origin = &mesh_->curved_nodes[mesh_->curved[cell] * nodes * D];
  for (int q = 0; q < count_; ++q) {
    Square<D> jacobian{};
    std::array<double, D> offset{};
    // Differences from the first node keep their digits in a cell far from 0.
    for (std::size_t n = 1; n < nodes; ++n) {
      const std::size_t at = q * nodes + n;
      for (int i = 0; i < D; ++i) {
        const double arm = origin[n * D + i] - origin[i];
        offset[i] += shape_.values[at] * arm;
        for (int j = 0; j < D; ++j) jacobian[i * D + j] += shape_.gradients[j * block + at] * arm;
      }
    }
    for (int i = 0; i < D; ++i) mapped[q].x[i] = origin[i] + offset[i];
    mapped[q].volume = invert<D>(jacobian, mapped[q].inverse.data());
  }
}

template <int D>
void CellMap::map_in(int cell, MappedPoint* mapped) const {
  if constexpr (D < max_dimension) {
    if (mesh_->dimension > D) return map_in<D + 1>(cell, mapped);
  }
  if (mesh_->is_curved(cell)) return map_curved<D>(cell, mapped);
  map_straight<D>(cell, mapped);
}

void CellMap::map(int cell, MappedPoint* mapped) const {
  map_in<1>(cell, mapped);
  if (mesh_->symmetry == Symmetry::none) return;
  for (int q = 0; q < count_; ++q) {
    mapped[q].volume *= symmetry_weight(mesh_->symmetry, mapped[q].x[0]);
  }
}

int radial_power(Symmetry symmetry) {
  if (symmetry == Symmetry::none) return 0;
  return symmetry == Symmetry::cylindrical ? 1 : 2;
}

double symmetry_weight(Symmetry symmetry, double x) {
  if (symmetry == Symmetry::none) return 1;
  return symmetry == Symmetry::cylindrical ? 2 * M_PI * x : 4 * M_PI * x * x;
}

double facet_measure(const MappedPoint& point, int dimension, int side, double* normal) {
  double square = 0;
  for (int j = 0; j < dimension; ++j) {
    // Minus the gradient of the barycentric coordinate that vanishes on the facet.
    normal[j] = 0;
    if (side > 0) {
      normal[j] -= point.inverse[(side - 1) * dimension + j];
    } else {
      for (int i = 0; i < dimension; ++i) normal[j] += point.inverse[i * dimension + j];
    }
    square += normal[j] * normal[j];
  }
  const double length = std::sqrt(square);
  for (int j = 0; j < dimension; ++j) normal[j] /= length;
  return point.volume * length;
}

}  // namespace paraflux
