// Reads Gmsh's formats 2.2 and 4.1, as text or binary.
#pragma once

#include <string>

#include "lib/mesh/elements.h"

namespace paraflux {

/// From the bytes of a file, whose `name` stands in messages. convert() makes a mesh of the result.
Elements parse_gmsh(std::string bytes, const std::string& name);

}  // namespace paraflux
