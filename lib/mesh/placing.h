// Moves the nodes of a file or a host into the problem's coordinates, and merges doubled ones.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lib/mesh/elements.h"

namespace paraflux {

/// Two places are one if they are nearer than both of these shares. The first allows for a file
/// with six digits, and the second keeps the nodes of thin cells apart.
constexpr double same_place_of_mesh = 1e-5, same_place_of_cell = 1e-2;

/// Of the nodes of the cells.
Bounds3 bounds_of(const Elements& elements);

/// [node]: how far away another node may be and yet lie in the same place; 0 if it is no corner.
std::vector<double> reaches(const Elements& elements);

void scale_points(double factor, Elements& elements);

/// Leaves only as many coordinates as the cells have dimensions, and refuses cells that are not
/// flat. If they had to be turned for that, returns a warning that gives the new axes.
std::optional<std::string> flatten(Elements& elements);

/// Makes all elements use the first of the corners that lie in one place.
void merge_nodes(Elements& elements);

}  // namespace paraflux
