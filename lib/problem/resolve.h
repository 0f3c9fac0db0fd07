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
/// `table` is `table.NAME`.
TableSettings table_settings(const Entries& entries, const KeyPath& table);

}  // namespace paraflux
