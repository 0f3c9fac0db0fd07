#include "lib/mesh/build.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "lib/mesh/arrays.h"
#include "lib/mesh/ball.h"
#include "lib/mesh/box.h"
#include "lib/mesh/convert.h"
#include "lib/mesh/gmsh.h"
#include "lib/mesh/groups.h"
#include "lib/mesh/part.h"
#include "lib/mesh/size.h"
#include "lib/mesh/zoltan.h"
#include "lib/support/error.h"
#include "lib/support/limits.h"
#include "lib/support/text.h"

namespace paraflux {
namespace {

const char* size_key(const MeshSettings& settings) {
  return settings.refine > 0 ? "mesh.cells with mesh.refine" : "mesh.cells";
}

double refined_cells(const MeshSettings& settings, std::size_t axis) {
  if (settings.cells.at(axis) < 1) refuse("mesh.cells: each count must be at least 1");
  return std::ldexp(static_cast<double>(settings.cells[axis]), settings.refine);
}

/// Cells must be wider than the rounding of their coordinates, and have a volume in range.
void check_spacing(double lower, double upper, double cells, int dimension, const char* key) {
  const double width = (upper - lower) / cells;
  const double rounding = std::numeric_limits<double>::epsilon() * std::max(-lower, upper);
  if (!(width > 100 * rounding) || !std::isnormal(std::pow(width, std::max(dimension, 2)))) {
    refuse("{}: double precision cannot describe {} cells from {} to {}; move or rescale the mesh",
           key, cells, lower, upper);
  }
}

Mesh box_part(const MeshSettings& settings, int degree, const Comm& comm) {
  const auto d = static_cast<int>(settings.cells.size());
  if (d < 1 || d > max_dimension) refuse("mesh.cells: a box has 1 to {} axes", max_dimension);
  MeshSize size{d, degree, 1, 1, comm.size(), false};
  for (int a = 0; a < d; ++a) {
    size.cells *= refined_cells(settings, a) * (a + 1);
    size.nodes *= refined_cells(settings, a) * degree + 1;
  }
  check_size(size, size_key(settings));

  Box box{settings.cells, settings.lower, settings.upper};
  box.lower.resize(d, 0.0);
  box.upper.resize(d, 1.0);
  for (int a = 0; a < d; ++a) {
    if (!(box.lower[a] < box.upper[a])) refuse("mesh.upper: must lie above mesh.lower");
    check_spacing(box.lower[a], box.upper[a], refined_cells(settings, a), d, "mesh.upper");
    box.cells[a] <<= settings.refine;
  }
  return make_box(box, comm.rank(), comm.size());
}

Mesh whole_ball(const MeshSettings& settings, int degree, int ranks) {
  const int d = settings.dimension;
  if (d < 1 || d > 3)
    refuse("mesh.dimension: a ball has 1, 2 or 3 dimensions; a box may have more");
  const double cells = refined_cells(settings, 0);
  check_size({d, degree, ball_sectors(d) * std::pow(cells, d), 0, ranks, true}, size_key(settings));
  check_spacing(0, settings.radius, cells, d, "mesh.radius");
  return make_ball(d, static_cast<int>(cells), settings.radius, degree);
}

std::vector<int> vertex_owners(const Mesh& mesh, const Comm& comm) {
  constexpr int few_per_rank = 8;
  const std::int64_t count = mesh.vertex_count();
  if (mesh.dimension > 1 && count >= few_per_rank * comm.size()) {
    return partition_points(mesh.coordinates, mesh.dimension, comm);
  }
  // On a line or a tiny mesh, runs of neighbouring vertices are as good as anything.
  std::vector<int> owners(count);
  for (int v = 0; v < count; ++v)
    owners[v] = static_cast<int>(std::int64_t{v} * comm.size() / count);
  return owners;
}

}  // namespace

Mesh build_mesh(const MeshSettings& settings, int degree, const Comm& comm) {
  using Kind = MeshSettings::Kind;
  Mesh mesh;
  comm.agree([&] {
    if (settings.refine < 0) refuse("mesh.refine: must be 0 or more");
    if (settings.kind == Kind::box) {
      mesh = box_part(settings, degree, comm);
    } else if (settings.kind == Kind::ball) {
      mesh = whole_ball(settings, degree, comm.size());
    } else {
      const Elements elements = settings.kind == Kind::file
                                    ? parse_gmsh(read_file(settings.file), settings.file.string())
                                    : elements_of(*settings.arrays);
      mesh = convert(elements, degree, settings.refine, comm.size());
    }
  });
  if (settings.kind == Kind::box || comm.size() == 1) return mesh;
  comm.agree([&] {
    mesh.vertex_owners = vertex_owners(mesh, comm);
    mesh = extract_part(mesh, comm.rank());
  });
  return mesh;
}

Mesh build_mesh(const Settings& settings, const Comm& comm) {
  Mesh mesh = build_mesh(settings.mesh, settings.degree, comm);
  for (const BoundarySettings& part : settings.boundaries) {
    if (!settings.mesh.periodic || part.where || part.interior) continue;
    const Group* group = find_group(mesh.facet_groups, part.name);
    if (group == nullptr || !comm.any(lies_on_joined_sides(mesh, *group))) continue;
    refuse(
        "boundary.{}: mesh.periodic joins this side to another, so it is no boundary; remove one",
        part.name);
  }
  return mesh;
}

}  // namespace paraflux
