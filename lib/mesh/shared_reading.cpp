#include "lib/mesh/shared_reading.h"

#include <cmath>
#include <utility>

#include "lib/mesh/contact.h"
#include "lib/mesh/convert.h"
#include "lib/mesh/gmsh.h"
#include "lib/mesh/neighbourhood.h"
#include "lib/mesh/part.h"
#include "lib/mesh/refine.h"
#include "lib/mesh/size.h"

namespace paraflux {
namespace {

/// A mesh is partitioned before it is refined, which needs many vertices a rank to come out even.
constexpr int fewest_vertices = 8, fewest_vertices_to_refine = 250;

/// A draft of one rank's neighbourhood. Its vertices and cells keep the order of the whole mesh.
struct Share {
  Draft draft;
  std::vector<std::int64_t> ids;  // [vertex]
  std::vector<int> owners;        // [vertex]
  std::vector<int> origins;       // [origin in the draft]: that in the file
  std::int64_t global_vertices = 0, global_origins = 0;
};

/// Gives every rank the groups of all.
void list_all_groups(Elements& elements, const Comm& comm) {
  std::vector<std::array<std::int64_t, 2>> keys;
  for (int d = 0; d <= 3; ++d) {
    for (const auto& group : elements.groups[d]) keys.push_back({d, group.first});
  }
  keys = comm.all_gather(keys);
  make_set(keys);
  for (const auto& [d, number] : keys) elements.groups[d].try_emplace(number);
}

void drop_empty(std::vector<Group>& groups, const Comm& comm) {
  std::vector<double> sizes(groups.size());
  for (std::size_t g = 0; g < groups.size(); ++g) sizes[g] = groups[g].members.empty() ? 0 : 1;
  comm.max(sizes.data(), static_cast<int>(sizes.size()));
  std::vector<Group> kept;
  for (std::size_t g = 0; g < groups.size(); ++g) {
    if (sizes[g] > 0) kept.push_back(std::move(groups[g]));
  }
  groups = std::move(kept);
}

void require_one_plane(const std::vector<NodeDirectory::Entry>& nodes, const Comm& comm) {
  std::array<double, 2> extremes = {-HUGE_VAL, -HUGE_VAL};
  for (const NodeDirectory::Entry& node : nodes) {
    extremes = {std::max(extremes[0], -node.x[2]), std::max(extremes[1], node.x[2])};
  }
  comm.max(extremes.data(), 2);
  if (-extremes[0] != extremes[1]) refuse("the mesh may have to be turned");
}

Share draft_share(Neighbourhood around, const MeshSettings& settings, const Comm& comm) {
  Share share;
  share.global_vertices = around.global_vertices;
  share.global_origins = around.global_cells;
  Elements elements;
  comm.agree([&] { elements = resolve(std::move(around.records), {settings.file.string()}); });
  list_all_groups(elements, comm);
  comm.agree([&] {
    if (elements.dimension() != around.dimension || elements.cells().size() != around.cells) {
      refuse("a rank has no cells, or the file repeats some");
    }
    for (const InputElement& cell : elements.cells())
      share.origins.push_back(static_cast<int>(cell.number));
    for (const NodeDirectory::Entry& node : around.nodes) {
      if (node.vertex < 0) continue;
      share.ids.push_back(node.vertex);
      share.owners.push_back(node.owner);
    }
    share.draft = draft_of_part(std::move(elements), settings.scale);
    if (share.draft.vertex_count() != static_cast<int>(share.ids.size())) {
      refuse("an element does not follow the edges of the cells");
    }
  });
  return share;
}

/// [edge]: the id of its midpoint. Those follow the `vertices`, which then count them too.
std::vector<std::int64_t> number_edges(const std::vector<std::array<std::int64_t, 2>>& edges,
                                       std::int64_t& vertices, const Comm& comm) {
  std::vector<int> homes;
  homes.reserve(edges.size());
  for (const auto& edge : edges)
    homes.push_back(static_cast<int>(edge[0] * comm.size() / vertices));
  const Exchange exchange(comm, homes);
  const std::vector<std::array<std::int64_t, 2>> asked = exchange.send(edges);
  std::vector<std::array<std::int64_t, 2>> known = asked;
  make_set(known);
  const std::int64_t first = vertices + comm.offset(static_cast<std::int64_t>(known.size()));
  std::vector<std::int64_t> ids;
  ids.reserve(asked.size());
  for (const auto& edge : asked)
    ids.push_back(first + static_cast<std::int64_t>(place_in(known, edge)));
  vertices += comm.sum(static_cast<std::int64_t>(known.size()));
  return exchange.reply(ids);
}

/// Either end's owner holds the cells around a midpoint. They take turns.
void refine(Share& share, const Comm& comm) {
  std::vector<std::array<std::int64_t, 2>> edges;
  for (const auto& [low, high] : edges_of(share.draft)) {
    edges.push_back({share.ids[low], share.ids[high]});
    const int owner = share.owners[(share.ids[low] + share.ids[high]) % 2 == 0 ? low : high];
    share.owners.push_back(owner);
  }
  const std::vector<std::int64_t> ids = number_edges(edges, share.global_vertices, comm);
  share.ids.insert(share.ids.end(), ids.begin(), ids.end());
  edges = {};
  comm.agree([&] { share.draft = refined(share.draft); });
}

Mesh part_of(Share share, int levels, int rank) {
  Mesh mesh = finish(std::move(share.draft));
  for (int v = 0; v < mesh.vertex_count(); ++v) {
    mesh.vertex_owners[v] = share.owners[mesh.vertex_ids[v]];
    mesh.vertex_ids[v] = share.ids[mesh.vertex_ids[v]];
  }
  const std::int64_t children = std::int64_t{1} << (mesh.dimension * levels);
  for (int c = 0; c < mesh.cell_count(); ++c) {
    mesh.cell_origins[c] = share.origins[mesh.cell_origins[c]];
    mesh.cell_ids[c] = mesh.cell_origins[c] * children + mesh.cell_ids[c] % children;
  }
  mesh.global_vertices = share.global_vertices;
  mesh.global_origins = share.global_origins;
  mesh.global_cells = share.global_origins * children;
  return extract_part(mesh, rank);
}

void agree_on_the_whole(Mesh& mesh, const Comm& comm) {
  for (int a = 0; a < mesh.dimension; ++a) {
    mesh.lower[a] = comm.min(mesh.lower[a]);
    mesh.upper[a] = comm.max(mesh.upper[a]);
  }
  mesh.geometry_degree = static_cast<int>(comm.max(mesh.geometry_degree));
  if (mesh.geometry_degree > 1) mesh.curved.resize(mesh.cell_count(), -1);
  for (auto* groups : {&mesh.cell_groups, &mesh.facet_groups, &mesh.vertex_groups})
    drop_empty(*groups, comm);
}

Corners corners_of(const Mesh& mesh, int cell) {
  Corners x{};
  for (int i = 0; i <= mesh.dimension; ++i)
    x[i] = Vector3::from(mesh.vertex(mesh.cell(cell)[i]), mesh.dimension);
  return x;
}

/// As find_contact(), but the cell behind a facet may be on any rank.
bool has_contact(const Mesh& mesh, const Comm& comm) {
  const int d = mesh.dimension;
  Bounds3 own, whole;
  for (int v = 0; v < mesh.vertex_count(); ++v) own.add(Vector3::from(mesh.vertex(v), d));
  for (const auto* corner : {&mesh.lower, &mesh.upper}) whole.add(Vector3::from(corner->data(), d));
  const std::vector<Bounds3> boxes = comm.all_gather(std::vector{own});
  std::vector<PointTree::Point> points;
  std::vector<int> destinations;
  for (const Facet& facet : mesh.facets) {
    if (!facet.exterior || mesh.cell_owner(facet.cell) != comm.rank()) continue;
    const Vector3 probe =
        probe_of(corners_of(mesh, facet.cell), facet.side, d, whole.longest_side());
    for (int rank = 0; rank < comm.size(); ++rank) {
      if (!boxes[rank].holds(probe)) continue;
      points.push_back({probe, 0});
      destinations.push_back(rank);
    }
  }
  const PointTree tree(Exchange(comm, destinations).send(points), d);
  bool found = false;
  for (int c = 0; c < mesh.cell_count() && !found; ++c) {
    for_each_inside(corners_of(mesh, c), d, tree, [&found](int /*label*/) { found = true; });
  }
  return comm.any(found);
}

Mesh read_part(const MeshSettings& settings, int degree, const Comm& comm) {
  GmshRecords slice;
  comm.agree([&] { slice = read_gmsh_slice(settings.file, comm.rank(), comm.size()); });
  if (comm.any(!slice.links.empty() || !slice.periodic_fault.empty()))
    refuse("the file has periodic sides");
  using Balance = NodeDirectory::Balance;
  const bool refines = settings.refine > 0;
  Neighbourhood around =
      gather_neighbourhood(std::move(slice), refines ? Balance::cells : Balance::vertices, comm);
  const int d = around.dimension;
  if (around.global_vertices / comm.size() <
      (refines ? fewest_vertices_to_refine : fewest_vertices)) {
    refuse("the mesh is too coarse");
  }
  if (d == 2) require_one_plane(around.nodes, comm);
  const double cells = static_cast<double>(around.global_cells) * std::pow(1 << d, settings.refine);
  comm.agree([&] { check_size({d, degree, cells, 0, comm.size(), false}, "mesh.file"); });

  Share share = draft_share(std::move(around), settings, comm);
  for (int level = 0; level < settings.refine; ++level) refine(share, comm);
  Mesh mesh;
  comm.agree([&] {
    if (degree == 1 && straighten(share.draft)) refuse("a straight cell is inverted");
    mesh = part_of(std::move(share), settings.refine, comm.rank());
  });
  agree_on_the_whole(mesh, comm);
  if (!settings.keeps_slits && has_contact(mesh, comm)) refuse("parts of the mesh touch");
  return mesh;
}

}  // namespace

std::optional<Mesh> read_in_shares(const MeshSettings& settings, int degree, const Comm& comm) {
  if (settings.merge || settings.periodic || !settings.periodic_axes.empty()) return std::nullopt;
  try {
    return read_part(settings, degree, comm);
  } catch (const Error& error) {
    if (error.status() != Status::bad_input) throw;
    return std::nullopt;
  }
}

}  // namespace paraflux
