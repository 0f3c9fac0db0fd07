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

/// What the files on one grid have in common.
struct VtuGeometry {
  std::string xml;                  // of the points, the cells and their regions
  std::vector<std::int64_t> nodes;  // of the grid, which are the file's points
};

/// Every cell is turned to be positive, and nodes that no cell uses are left out.
VtuGeometry encode_geometry(const Grid& grid);

/// `values` are [node of the grid][unknown].
void write_vtu(const std::filesystem::path& path, const VtuGeometry& geometry, double time,
               const std::vector<std::string>& unknowns, const std::vector<double>& values);

/// The file that joins `pieces`, which are the names of .vtu files beside it.
void write_pvtu(const std::filesystem::path& path, const std::vector<std::string>& pieces,
                const std::vector<std::string>& unknowns);

/// Text that may stand between double quotes in XML.
std::string xml_attribute(std::string_view text);

}  // namespace paraflux
