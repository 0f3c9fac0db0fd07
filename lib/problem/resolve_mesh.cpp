// The keys under `mesh`.

#include <algorithm>
#include <array>
#include <cmath>

#include "lib/problem/resolve.h"
#include "lib/support/limits.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

constexpr std::array<const char*, 3> axis_names = {"x", "y", "z"};

/// A key that is switched off applies to any mesh.
void admit_only(const Entries& entries, const std::vector<std::string>& names, const char* mesh) {
  for (const std::string& name : entries.names({"mesh"})) {
    const bool general =
        name == "refine" || name == "symmetry" || entries.get<bool>({"mesh", name}) == false;
    if (general || std::find(names.begin(), names.end(), name) != names.end()) continue;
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
  const bool stated = dimension != 0;
  if (!stated) dimension = entries.find({"mesh", "cells"})->former_size;
  for (std::size_t axis = dimension; axis < axis_names.size(); ++axis) {
    const KeyPath key = {"mesh", axis_names[axis]};
    if (!entries.has(key)) continue;
    if (stated)
      entries.blame(key, "the box has no such axis: mesh.{} gives {}", witness, dimension);
    dimension = axis + 1;
  }
  return static_cast<int>(std::clamp<std::size_t>(dimension, 1, max_dimension));
}

/// The ends of the planes along an axis are those of the box.
void read_planes(const Entries& entries, int axis, MeshSettings& mesh) {
  const KeyPath key = {"mesh", axis_names.at(axis)};
  if (!entries.has(key)) return;
  const std::vector<double> planes = entries.list(key);
  if (planes.size() < 2) entries.blame(key, "needs at least the two ends of the box");
  for (std::size_t i = 1; i < planes.size(); ++i) {
    if (planes[i] > planes[i - 1]) continue;
    entries.blame(key, "entry {}: {} follows {}; the planes must rise", i + 1, planes[i],
                  planes[i - 1]);
  }
  for (const auto& [name, end] : {std::pair("lower", planes.front()), {"upper", planes.back()}}) {
    const auto corner = entries.get<std::vector<double>>({"mesh", name});
    if (!corner || (*corner)[axis] == end) continue;
    entries.blame(key, "includes the two ends of the box, so one is at {}, but mesh.{} has {}", end,
                  name, (*corner)[axis]);
  }
  mesh.lower[axis] = planes.front();
  mesh.upper[axis] = planes.back();
  mesh.planes.resize(mesh.dimension);
  mesh.planes[axis] = planes;
}

void describe_box(const Entries& entries, MeshSettings& mesh) {
  admit_only(entries, {"shape", "dimension", "cells", "lower", "upper", "x", "y", "z", "periodic"},
             "a box");
  mesh.dimension = box_dimension(entries);
  const std::vector<double> cells = entries.list({"mesh", "cells"}, mesh.dimension);
  mesh.cells.assign(cells.begin(), cells.end());
  mesh.lower = entries.list({"mesh", "lower"}, mesh.dimension);
  mesh.upper = entries.list({"mesh", "upper"}, mesh.dimension);
  const char* culprit = mesh.upper.empty() ? "lower" : "upper";
  mesh.lower.resize(mesh.dimension, 0);
  mesh.upper.resize(mesh.dimension, 1);
  for (int axis = 0; axis < std::min(mesh.dimension, 3); ++axis) read_planes(entries, axis, mesh);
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

/// An axis is x, y, z, or x1 to x6.
int axis_of(const Entries& entries, const std::string& name, int dimension) {
  const std::string word = lower_case(name);
  for (int axis = 0; axis < (dimension == 0 ? 3 : dimension); ++axis) {
    if ((axis < 3 && word == axis_names.at(axis)) || word == fmt::format("x{}", axis + 1))
      return axis;
  }
  entries.blame({"mesh", "periodic"},
                R"('{}' is no axis of the mesh; give true, or a list such as ["x"])",
                excerpt(name));
}

void read_periodic(const Entries& entries, MeshSettings& mesh) {
  const KeyPath key = {"mesh", "periodic"};
  std::vector<int>& axes = mesh.periodic_axes;
  for (const std::string& name : entries.words(key))
    axes.push_back(axis_of(entries, name, mesh.dimension));
  const bool all = entries.get<bool>(key).value_or(false);
  for (int axis = 0; all && axis < mesh.dimension; ++axis) axes.push_back(axis);
  std::sort(axes.begin(), axes.end());
  axes.erase(std::unique(axes.begin(), axes.end()), axes.end());
  mesh.periodic = all || !axes.empty();
}

}  // namespace

bool applies_to_arrays(const std::string& name) {
  return name == "refine" || name == "scale" || name == "periodic" || name == "symmetry";
}

MeshSettings mesh_settings(const Entries& entries,
                           const std::shared_ptr<const MeshArrays>& arrays) {
  MeshSettings mesh;
  mesh.refine = entries.get<int>({"mesh", "refine"}).value_or(mesh.refine);
  if (arrays) {
    admit_only(entries, {"scale", "periodic"}, "a mesh from arrays");
    mesh.kind = MeshSettings::Kind::arrays;
    mesh.dimension = arrays->dimension;
    mesh.arrays = arrays;
  } else if (const auto file = entries.get<std::filesystem::path>({"mesh", "file"})) {
    admit_only(entries, {"file", "scale", "merge", "periodic"}, "a mesh from mesh.file");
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
  mesh.scale = entries.get<double>({"mesh", "scale"}).value_or(mesh.scale);
  mesh.merge = entries.get<bool>({"mesh", "merge"}).value_or(mesh.merge);
  mesh.keeps_slits = entries.get<bool>({"mesh", "merge"}) == false;
  mesh.symmetry = entries.choice<Symmetry>({"mesh", "symmetry"});
  read_periodic(entries, mesh);
  return mesh;
}

}  // namespace paraflux
