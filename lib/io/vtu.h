// VTK's XML format for unstructured grids, with Lagrange cells and compressed binary arrays.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "lib/io/grid.h"
#include "lib/mesh/lattice.h"

namespace paraflux {

/// The nodes of a Lagrange curve, triangle or tetrahedron in VTK's order.
std::vector<LatticePoint> vtk_lattice(int dimension, int degree);

/// The XML of the points, the cells and their regions. Every cell is turned to be positive.
std::string encode_geometry(const Grid& grid);

void write_vtu(const std::filesystem::path& path, const std::string& geometry, double time,
               const std::vector<double>& values);

}  // namespace paraflux
