#include "lib/analysis/subset.h"

#include "lib/mesh/groups.h"
#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

template <typename Test>
std::vector<int> indices_where(std::size_t count, const Test& test) {
  std::vector<int> indices;
  for (int i = 0; i < static_cast<int>(count); ++i) {
    if (test(i)) indices.push_back(i);
  }
  return indices;
}

void add_if_owned(const Context& context, const Facet& facet, Subset& subset) {
  if (facet_owner(context.mesh(), facet) == context.comm().rank()) {
    subset.members.push_back({facet.cell, facet.side});
  }
}

Subset vertices_of(const Mesh& mesh, const std::vector<int>& vertices) {
  std::vector<bool> chosen(mesh.vertex_count());
  for (const int vertex : vertices) chosen[vertex] = true;
  Subset subset{Subset::Kind::vertices, {}};
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    for (int corner = 0; corner <= mesh.dimension; ++corner) {
      if (chosen[mesh.cell(cell)[corner]]) subset.members.push_back({cell, corner});
    }
  }
  return subset;
}

std::string list_choices(const Model& model, const Mesh& mesh) {
  std::vector<Group> all;
  const auto add = [&all](const std::vector<std::string>& names) {
    if (!names[0].empty() && find_group(all, names[0]) == nullptr) all.push_back({names, {}});
  };
  for (const Region& region : model.regions) add({region.name});
  for (const BoundaryPart& part : model.parts) add({part.name});
  for (const Interface& interface : model.interfaces) add({interface.name});
  for (const auto* groups : {&mesh.cell_groups, &mesh.facet_groups, &mesh.vertex_groups}) {
    for (const Group& group : *groups) add(group.names);
  }
  add({"boundary"});
  return list_groups(all);
}

}  // namespace

Subset cells_of(const Context& context, const std::vector<int>& cells) {
  const Mesh& mesh = context.mesh();
  const int rank = context.comm().rank();
  Subset subset{Subset::Kind::cells, {}};
  for (const int cell : cells) {
    if (mesh.cell_owner(cell) == rank) subset.members.push_back({cell, 0});
  }
  return subset;
}

Subset facets_of(const Context& context, const std::vector<int>& facets) {
  Subset subset{Subset::Kind::facets, {}};
  for (const int index : facets) add_if_owned(context, context.mesh().facets[index], subset);
  return subset;
}

Subset facets_of(const Context& context, const std::vector<Facet>& facets) {
  Subset subset{Subset::Kind::facets, {}};
  for (const Facet& facet : facets) add_if_owned(context, facet, subset);
  return subset;
}

Subset region_subset(const Context& context, int region) {
  const std::vector<int>& regions = context.model.cell_regions;
  return cells_of(context,
                  indices_where(regions.size(), [&](int i) { return regions[i] == region; }));
}

Subset part_subset(const Context& context, int part) {
  return facets_of(context, context.model.parts[part].facets);
}

Subset interface_subset(const Context& context, int interface) {
  Subset subset{Subset::Kind::facets, {}};
  for (const Join& join : context.model.interfaces[interface].facets) {
    add_if_owned(context, {join.cells[0], join.sides[0], false}, subset);
  }
  return subset;
}

Subset find_subset(const Context& context, const std::string& key,
                   const std::optional<std::string>& name) {
  const Mesh& mesh = context.mesh();
  const Model& model = context.model;
  if (!name) return cells_of(context, indices_where(mesh.cell_count(), [](int) { return true; }));
  for (int region = 0; region < static_cast<int>(model.regions.size()); ++region) {
    if (model.regions[region].name == *name) return region_subset(context, region);
  }
  for (int part = 0; part < static_cast<int>(model.parts.size()); ++part) {
    if (model.parts[part].name == *name) return part_subset(context, part);
  }
  for (int i = 0; i < static_cast<int>(model.interfaces.size()); ++i) {
    if (model.interfaces[i].name == *name) return interface_subset(context, i);
  }
  if (const Group* group = find_group(mesh.cell_groups, *name)) {
    return cells_of(context, group->members);
  }
  if (const Group* group = find_group(mesh.facet_groups, *name)) {
    return facets_of(context, group->members);
  }
  if (const Group* group = find_group(mesh.vertex_groups, *name)) {
    return vertices_of(mesh, group->members);
  }
  if (*name == "boundary") {
    const auto exterior = [&mesh](int facet) { return mesh.facets[facet].exterior; };
    return facets_of(context, indices_where(mesh.facets.size(), exterior));
  }
  refuse("{}: no region, boundary part or group is called \"{}\"; there are {}", key,
         excerpt(*name), list_choices(model, mesh));
}

}  // namespace paraflux
