// Fuzzes the Gmsh reader and the conversion to simplices. The input's length picks the options, so
// that an input is a plain mesh file.

#include "lib/mesh/gmsh.h"

#include <cmath>

#include "lib/mesh/convert.h"
#include "tests/fuzz/mutate.h"
#include "tests/fuzz/target.h"

namespace paraflux::fuzz {
namespace {

void check_groups(const std::vector<Group>& groups, std::size_t count) {
  for (const Group& group : groups) {
    require(!group.names.empty(), "a group has a name");
    int previous = -1;
    for (const int member : group.members) {
      require(previous < member && member < static_cast<int>(count), "members exist, and ascend");
      previous = member;
    }
  }
}

void check_mesh(const Mesh& mesh) {
  require(mesh.cell_count() > 0, "a mesh has cells");
  for (const double x : mesh.coordinates) require(std::isfinite(x), "vertices are finite");
  for (const double x : mesh.curved_nodes) require(std::isfinite(x), "curved nodes are finite");
  for (const int v : mesh.cells) require(0 <= v && v < mesh.vertex_count(), "vertices exist");
  for (int c = 0; c < mesh.cell_count(); ++c) {
    for (int i = 0; i < mesh.dimension; ++i) {
      require(mesh.vertex_ids[mesh.cell(c)[i]] < mesh.vertex_ids[mesh.cell(c)[i + 1]],
              "the vertices of a cell ascend");
    }
  }
  for (const Facet& facet : mesh.facets) {
    require(0 <= facet.cell && facet.cell < mesh.cell_count(), "a facet has a cell");
    require(0 <= facet.side && facet.side <= mesh.dimension, "a facet is a side");
  }
  check_groups(mesh.cell_groups, mesh.cell_count());
  check_groups(mesh.facet_groups, mesh.facets.size());
  check_groups(mesh.vertex_groups, mesh.vertex_count());
}

}  // namespace
}  // namespace paraflux::fuzz

int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace paraflux;
  const int degree = 1 + static_cast<int>(size % 3);
  MeshSettings settings;
  settings.refine = size % 8 == 0 ? 1 : 0;
  settings.merge = size % 5 == 0;
  settings.periodic = fuzz::as_bytes(data, size).find("$Periodic") != std::string_view::npos;
  return fuzz::read_or_refuse([&] {
    const std::string bytes(fuzz::as_bytes(data, size));
    fuzz::check_mesh(convert(parse_gmsh(bytes, fuzz::input_name), degree, settings));
  });
}

std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size, std::size_t limit,
                                    unsigned seed) {
  return paraflux::fuzz::mutate_word(
      data, size, limit, seed,
      {"?", "?", "?", "?", "?", "?", "0", "1", "2", "3", "-%", "%e307", "%e154", "%e-160", "%e-320",
       "2147483647", "9223372036854775807", "-9223372036854775808"});
}
