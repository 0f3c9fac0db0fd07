// Turns entries into settings: fills in defaults, checks what spans keys, and reads data files.
#pragma once

#include <filesystem>
#include <memory>

#include "lib/problem/entries.h"
#include "lib/problem/settings.h"

namespace paraflux {

/// `arrays` is a host's mesh and `file` the problem file, if there are such.
Settings make_settings(const Entries& entries, const std::shared_ptr<const MeshArrays>& arrays,
                       const std::filesystem::path& file);

MeshSettings mesh_settings(const Entries& entries, const std::shared_ptr<const MeshArrays>& arrays);
/// Whether `mesh.NAME` has a meaning for a host's arrays.
bool applies_to_arrays(const std::string& name);
/// Fills in the definitions, unknowns, regions, boundaries, points and interfaces, after the mesh.
void resolve_equations(const Entries& entries, Settings& settings);
/// Fills in the events, sensitivities and the fit, after all else.
void resolve_parameter_uses(const Entries& entries, Settings& settings);

/// `table` is `table.NAME`.
TableSettings table_settings(const Entries& entries, const KeyPath& table);
/// `dimension` is 0 while it is unknown.
std::vector<double> coordinates(const Entries& entries, const KeyPath& key, int dimension);
/// A name without an extension passes.
std::filesystem::path output_path(const Entries& entries, const KeyPath& key,
                                  const std::string& extension = "");

/// Calls `read` on the file that a key names, and blames the key for what goes wrong.
template <typename Reader>
auto read_input(const Entries& entries, const KeyPath& key, Reader read) {
  try {
    return read(entries.get<std::filesystem::path>(key).value_or(std::filesystem::path()));
  } catch (const Error& error) {
    entries.blame(key, "{}", error.what());
  }
}

}  // namespace paraflux
