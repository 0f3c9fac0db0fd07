// The part of the mesh that a name stands for: a region, a boundary part or a group.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lib/analysis/context.h"

namespace paraflux {

/// Each cell or facet of the whole subset belongs to exactly one rank.
struct Subset {
  enum class Kind { cells, facets, vertices } kind = Kind::cells;
  struct Member {
    int cell;
    int corner;  // the vertex itself, or the one opposite the facet; 0 for a cell
  };
  std::vector<Member> members;  // a vertex stands once for each cell around it
};

Subset cells_of(const Context& context, const std::vector<int>& cells);
Subset facets_of(const Context& context, const std::vector<int>& facets);
Subset facets_of(const Context& context, const std::vector<Facet>& facets);
Subset region_subset(const Context& context, int region);
Subset part_subset(const Context& context, int part);
/// Seen from the first side.
Subset interface_subset(const Context& context, int interface);

/// With no name, the domain. Otherwise the first match among the regions, the boundary parts, the
/// interfaces, the groups from the highest dimension down, and "boundary". An unknown name is
/// refused under `key`.
Subset find_subset(const Context& context, const std::string& key,
                   const std::optional<std::string>& name);

}  // namespace paraflux
