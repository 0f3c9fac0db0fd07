#include "lib/mesh/build.h"

#include <algorithm>
#include <cmath>
#include <limits>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "lib/mesh/arrays.h"
#include "lib/mesh/ball.h"
#include "lib/mesh/box.h"
#include "lib/mesh/convert.h"
#include "lib/mesh/gmsh.h"
#include "lib/mesh/groups.h"
#include "lib/mesh/scatter.h"
#include "lib/mesh/shared_reading.h"
#include "lib/mesh/size.h"
#include "lib/mesh/symmetry.h"
#include "lib/mesh/zoltan.h"
#include "lib/support/error.h"
#include "lib/support/limits.h"
#include "lib/support/text.h"
#include "lib/support/words.h"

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
void check_spacing(double lower, double upper, double cells, int dimension,
                   const std::string& key) {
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
  Box box{settings.cells, settings.lower, settings.upper, settings.planes, settings.periodic_axes};
  box.lower.resize(d, 0.0);
  box.upper.resize(d, 1.0);
  MeshSize size{d, degree, 1, 1, comm.size(), false};
  for (int a = 0; a < d; ++a) {
    const double cells =
        refined_cells(settings, a) * static_cast<double>(box.planes_of(a).size() - 1);
    size.cells *= cells * (a + 1);
    size.nodes *= cells * degree + 1;
  }
  check_size(size, size_key(settings));
  for (int a = 0; a < d; ++a) {
    if (!(box.lower[a] < box.upper[a])) refuse("mesh.upper: must lie above mesh.lower");
    const std::vector<double> planes = box.planes_of(a);
    const std::string key = planes.size() == 2 ? "mesh.upper" : std::string("mesh.") + "xyz"[a];
    for (std::size_t i = 1; i < planes.size(); ++i) {
      check_spacing(planes[i - 1], planes[i], refined_cells(settings, a), d, key);
    }
    box.cells[a] = (box.cells[a] << settings.refine) * static_cast<std::int64_t>(planes.size() - 1);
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

Mesh whole_mesh(const MeshSettings& settings, int degree, int ranks) {
  if (settings.kind == MeshSettings::Kind::ball) return whole_ball(settings, degree, ranks);
  Elements elements = settings.kind == MeshSettings::Kind::file
                          ? parse_gmsh(read_file(settings.file), settings.file.string())
                          : elements_of(*settings.arrays);
  return convert(std::move(elements), degree, settings, ranks);
}

std::vector<int> partition(const Mesh& mesh, int ranks) {
  constexpr int few_per_rank = 8;
  const std::int64_t count = mesh.vertex_count();
  if (mesh.dimension > 1 && count >= few_per_rank * ranks) {
    return partition_points(mesh.coordinates, mesh.dimension, ranks);
  }
  // On a line or a tiny mesh, runs of neighbouring vertices are as good as anything.
  std::vector<int> owners(count);
  for (int v = 0; v < count; ++v) owners[v] = static_cast<int>(std::int64_t{v} * ranks / count);
  return owners;
}

/// All images of a vertex go to the owner of the one with the lowest id.
void choose_owners(int ranks, Mesh& mesh) {
  mesh.vertex_owners = partition(mesh, ranks);
  if (mesh.vertex_classes.empty()) return;
  std::vector<int> by_id(mesh.vertex_count());
  for (int v = 0; v < mesh.vertex_count(); ++v) by_id[mesh.vertex_ids[v]] = mesh.vertex_owners[v];
  for (int v = 0; v < mesh.vertex_count(); ++v)
    mesh.vertex_owners[v] = by_id[mesh.vertex_classes[v]];
}

/// glibc would keep the scratch of building, beside the solver's arrays, which it maps afresh.
void return_freed_memory([[maybe_unused]] const Mesh& mesh) {
#ifdef __GLIBC__
  constexpr std::int64_t worthwhile_cells = 20'000;  // a few MB
  if (mesh.global_cells >= worthwhile_cells) malloc_trim(0);
#endif
}

void check_boundaries(const Settings& settings, const Mesh& mesh, const Comm& comm) {
  for (const BoundarySettings& part : settings.boundaries) {
    if (!settings.mesh.periodic || part.where || part.interior) continue;
    const Group* group = find_group(mesh.facet_groups, part.name);
    if (group == nullptr || !comm.any(lies_on_joined_sides(mesh, *group))) continue;
    refuse(
        "boundary.{}: mesh.periodic joins this side to another, so it is no boundary; remove one",
        part.name);
  }
}

void check_interfaces(const Settings& settings, const Mesh& mesh) {
  for (const RegionSettings& region : settings.regions) {
    if (region.where || find_group(mesh.cell_groups, region.name) != nullptr) continue;
    for (const InterfaceSettings& interface : settings.interfaces) {
      if (interface.between[0] != region.name && interface.between[1] != region.name) continue;
      refuse(
          "interface.{}.between: '{}' is neither a region with a where nor a group of cells; the "
          "mesh has {}",
          interface.name, excerpt(region.name), list_groups(mesh.cell_groups));
    }
  }
}

}  // namespace

Mesh distribute(Mesh whole, const Comm& comm) {
  if (comm.size() == 1) return whole;
  comm.agree([&] {
    if (comm.rank() == 0) choose_owners(comm.size(), whole);
  });
  return scatter(whole, comm);
}

Mesh build_mesh(const MeshSettings& settings, int degree, const Comm& comm) {
  const bool is_box = settings.kind == MeshSettings::Kind::box;
  if (settings.refine < 0) refuse("mesh.refine: must be 0 or more");
  if (settings.kind == MeshSettings::Kind::file && comm.size() > 1) {
    if (std::optional<Mesh> part = read_in_shares(settings, degree, comm)) {
      comm.agree([&] { apply_symmetry(settings.symmetry, *part); });
      return_freed_memory(*part);
      return std::move(*part);
    }
  }
  Mesh mesh;
  comm.agree([&] {
    if (!is_box && comm.rank() != 0) return;
    mesh = is_box ? box_part(settings, degree, comm) : whole_mesh(settings, degree, comm.size());
    apply_symmetry(settings.symmetry, mesh);
  });
  if (is_box) return mesh;
  return_freed_memory(mesh);
  mesh = distribute(std::move(mesh), comm);
  if (comm.size() > 1) return_freed_memory(mesh);
  return mesh;
}

Mesh build_mesh(const Settings& settings, const Comm& comm) {
  Mesh mesh = build_mesh(settings.mesh, settings.degree, comm);
  check_boundaries(settings, mesh, comm);
  check_interfaces(settings, mesh);
  return mesh;
}

}  // namespace paraflux
