// Reads Gmsh's formats 2.2 and 4.1, as text or binary.
#pragma once

#include <filesystem>
#include <string>

#include "lib/mesh/gmsh_records.h"

namespace paraflux {

/// From the bytes of a file, whose `name` stands in messages. convert() makes a mesh of the result.
Elements parse_gmsh(std::string bytes, const std::string& name);

/// Passes through a whole file, and keeps one of so many slices of its nodes and elements. An
/// element's number is its place among those of its dimension. Text must be in UTF-8 or the like.
GmshRecords read_gmsh_slice(const std::filesystem::path& path, int slice, int slices);

}  // namespace paraflux
