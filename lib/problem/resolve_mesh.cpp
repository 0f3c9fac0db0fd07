// The keys under `mesh`.

#include <algorithm>
#include <cmath>

#include "lib/problem/resolve.h"
#include "lib/support/limits.h"

namespace paraflux {
namespace {

void admit_only(const Entries& entries, const std::vector<std::string>& names, const char* mesh) {
  for (const std::string& name : entries.names({"mesh"})) {
    if (name == "refine" || std::find(names.begin(), names.end(), name) != names.end()) continue;
    entries.blame({"mesh", name}, "does not apply to {}; remove it", mesh);
  }
}

/// From mesh.dimension and the lengths of the lists, which must agree.
int box_dimension(const Entries& entries) {
  std::size_t dimension = entries.get<int>({"mesh", "dimension"}).value_or(0);
  const char* witness = "dimension";
  for (const char* name : {"cells", "lower", "upper"}) {
    const auto list = entries.get<std::vector<double>>({"mesh", name});
    if (!list) continue;
    if (list->empty() || list->size() > max_dimension) {
      entries.blame({"mesh", name}, "has {} entries, but the dimension must be 1 to {}",
                    list->size(), max_dimension);
    }
    if (dimension != 0 && list->size() != dimension) {
      entries.blame({"mesh", name},
                    "needs one entry for each axis: it has {}, but mesh.{} gives {}", list->size(),
                    witness, dimension);
    }
    dimension = list->size();
    witness = name;
  }
  if (dimension == 0) dimension = entries.find({"mesh", "cells"})->former_size;
  return static_cast<int>(std::clamp<std::size_t>(dimension, 1, max_dimension));
}

void describe_box(const Entries& entries, MeshSettings& mesh) {
  admit_only(entries, {"shape", "dimension", "cells", "lower", "upper"}, "a box");
  mesh.dimension = box_dimension(entries);
  const std::vector<double> cells = entries.list({"mesh", "cells"}, mesh.dimension);
  mesh.cells.assign(cells.begin(), cells.end());
  mesh.lower = entries.list({"mesh", "lower"}, mesh.dimension);
  mesh.upper = entries.list({"mesh", "upper"}, mesh.dimension);
  const char* culprit = mesh.upper.empty() ? "lower" : "upper";
  mesh.lower.resize(mesh.dimension, 0);
  mesh.upper.resize(mesh.dimension, 1);
  for (int axis = 0; axis < mesh.dimension; ++axis) {
    const double lower = mesh.lower[axis], upper = mesh.upper[axis];
    if (upper > lower && std::isfinite(upper - lower)) continue;
    entries.blame(
        {"mesh", culprit},
        "axis {} runs from {} to {}; mesh.upper must exceed mesh.lower by a finite length",
        axis + 1, lower, upper);
  }
}

void describe_ball(const Entries& entries, MeshSettings& mesh) {
  admit_only(entries, {"shape", "dimension", "cells", "radius"}, "a ball");
  mesh.kind = MeshSettings::Kind::ball;
  mesh.dimension = entries.get<int>({"mesh", "dimension"}).value_or(0);
  if (mesh.dimension == 0) refuse("mesh.dimension: a ball needs it; 2 gives a disk");
  const std::vector<double> cells = entries.list({"mesh", "cells"});
  if (cells.size() != 1) {
    entries.blame({"mesh", "cells"}, "a ball takes one number: the cells across one radius");
  }
  mesh.cells.assign(cells.begin(), cells.end());
  mesh.radius = entries.get<double>({"mesh", "radius"}).value_or(mesh.radius);
}

}  // namespace

MeshSettings mesh_settings(const Entries& entries,
                           const std::shared_ptr<const MeshArrays>& arrays) {
  MeshSettings mesh;
  mesh.refine = entries.get<int>({"mesh", "refine"}).value_or(mesh.refine);
  if (arrays) {
    admit_only(entries, {}, "a mesh from arrays");
    mesh.kind = MeshSettings::Kind::arrays;
    mesh.dimension = arrays->dimension;
    mesh.arrays = arrays;
  } else if (const auto file = entries.get<std::filesystem::path>({"mesh", "file"})) {
    admit_only(entries, {"file"}, "a mesh from mesh.file");
    mesh.kind = MeshSettings::Kind::file;
    mesh.file = *file;
    std::error_code error;
    if (!std::filesystem::exists(*file, error) && !error) {
      entries.blame({"mesh", "file"}, "{}: no such file", file->string());
    }
  } else if (!entries.has({"mesh", "cells"})) {
    refuse("mesh.cells: missing; give mesh.shape and mesh.cells, or mesh.file");
  } else if (entries.get<int>({"mesh", "shape"}) == static_cast<int>(MeshSettings::Kind::ball)) {
    describe_ball(entries, mesh);
  } else {
    describe_box(entries, mesh);
  }
  return mesh;
}

}  // namespace paraflux
