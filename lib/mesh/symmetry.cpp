#include "lib/mesh/symmetry.h"

#include <algorithm>
#include <cmath>

#include "lib/mesh/placing.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// A mesher leaves nodes of the axis off it by this share of the radius.
constexpr double axis_noise = 1e-12;

void check_joins(const Mesh& mesh) {
  for (const Join& join : mesh.joins) {
    for (int i = 0; i <= mesh.dimension; ++i) {
      const double near = mesh.vertex(mesh.cell(join.cells[0])[i])[0];
      const double far = mesh.vertex(mesh.cell(join.cells[1])[join.corners[i]])[0];
      if (i == join.sides[0] || std::abs(near - far) <= same_place_of_mesh * mesh.upper[0])
        continue;
      refuse(
          "mesh.periodic: with mesh.symmetry x is a radius, so x = {:g} cannot be joined to x = "
          "{:g}",
          near, far);
    }
  }
}

}  // namespace

void apply_symmetry(Symmetry symmetry, Mesh& mesh) {
  if (symmetry == Symmetry::none) return;
  const int d = mesh.dimension;
  if (d > (symmetry == Symmetry::cylindrical ? 2 : 1)) {
    refuse("mesh.symmetry: the mesh has {} dimensions, but {}", d,
           symmetry == Symmetry::cylindrical
               ? "a cylindrical one has x as the radius, and at most y along the axis"
               : "a spherical one has only x, the radius");
  }
  const double radius = mesh.upper[0];
  if (mesh.lower[0] < -axis_noise * radius || radius <= 0) {
    refuse("mesh.symmetry: x is the radius, but the mesh reaches x = {:g}; keep to x >= 0",
           mesh.lower[0]);
  }
  check_joins(mesh);
  mesh.symmetry = symmetry;
  for (std::vector<double>* points : {&mesh.coordinates, &mesh.curved_nodes, &mesh.lower}) {
    for (std::size_t i = 0; i < points->size(); i += d) {
      if ((*points)[i] <= axis_noise * radius) (*points)[i] = 0;
    }
  }
  for (Facet& facet : mesh.facets) {
    bool on_axis = true;
    for (int i = 0; i <= d; ++i) {
      on_axis = on_axis && (i == facet.side || mesh.vertex(mesh.cell(facet.cell)[i])[0] == 0);
    }
    if (on_axis) facet.exterior = false;
  }
}

}  // namespace paraflux
