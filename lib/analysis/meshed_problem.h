// A problem on one mesh: its model, its nodes and its fields.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "lib/analysis/context.h"

namespace paraflux {

/// By name: fields that take the place of those in the settings.
using ReplacedFields = std::map<std::string, std::shared_ptr<const FieldSettings>>;

/// What the solvers of a problem have in common, and never change.
struct Blueprint {
  /// Collective. The first builds the mesh too.
  static Blueprint build(const std::shared_ptr<const Settings>& settings, const Comm& comm);
  static Blueprint build(const std::shared_ptr<const Settings>& settings,
                         const std::shared_ptr<const Mesh>& mesh, const Comm& comm);

  std::shared_ptr<const Settings> settings;
  std::shared_ptr<const Mesh> mesh;
  Model model;
  Comm comm;
};

struct MeshedProblem {
  /// Collective.
  explicit MeshedProblem(Blueprint blueprint, const ReplacedFields& replaced = {});
  MeshedProblem(const MeshedProblem&) = delete;
  MeshedProblem& operator=(const MeshedProblem&) = delete;

  Context context() const { return {*settings, model, space, fields}; }
  /// Collective.
  Field make_field(int index, const ReplacedFields& replaced) const;

  std::shared_ptr<const Settings> settings;
  std::shared_ptr<const Mesh> mesh;
  Model model;
  Space space;
  std::vector<Field> fields;
};

}  // namespace paraflux
