// Finds the groups of a mesh by name, and lists them for messages.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "lib/mesh/mesh.h"

namespace paraflux {

/// Null if no group has that name. A group's preferred name wins over another group's number.
const Group* find_group(const std::vector<Group>& groups, std::string_view name);

/// Whether a group of facets lies on periodic sides, as far as this rank can see.
bool lies_on_joined_sides(const Mesh& mesh, const Group& group);

/// Such as "wall (7), inlet (8), 9", or "none". A long list is cut short.
std::string list_groups(const std::vector<Group>& groups);

}  // namespace paraflux
