#include "lib/mesh/groups.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace paraflux {

const Group* find_group(const std::vector<Group>& groups, std::string_view name) {
  const Group* found = nullptr;
  for (const Group& group : groups) {
    const auto match = std::find(group.names.begin(), group.names.end(), name);
    if (match == group.names.end()) continue;
    if (match == group.names.begin()) return &group;
    if (found == nullptr) found = &group;
  }
  return found;
}

bool lies_on_joined_sides(const Mesh& mesh, const Group& group) {
  std::set<std::pair<int, int>> joined;
  for (const Join& join : mesh.joins) {
    for (const int i : {0, 1}) joined.emplace(join.cells[i], join.sides[i]);
  }
  return std::any_of(group.members.begin(), group.members.end(), [&](int facet) {
    return joined.count({mesh.facets[facet].cell, mesh.facets[facet].side}) > 0;
  });
}

std::string list_groups(const std::vector<Group>& groups) {
  constexpr std::size_t most = 30;
  if (groups.empty()) return "none";
  std::string list;
  for (std::size_t g = 0; g < std::min(groups.size(), most); ++g) {
    const std::vector<std::string>& names = groups[g].names;
    if (g > 0) list += ", ";
    list += names.front();
    if (names.size() > 1) {
      list += fmt::format(" ({})", fmt::join(names.begin() + 1, names.end(), ", "));
    }
  }
  if (groups.size() > most) list += fmt::format(" and {} more", groups.size() - most);
  return list;
}

}  // namespace paraflux
