// What holds on boundary parts, on interfaces and at points.
#pragma once

#include "lib/model/model.h"

namespace paraflux {

/// Collective. Each fills its list in a model whose regions have their equations.
void add_parts(const Settings& settings, const Mesh& mesh, const Comm& comm, Model& model);
void add_interfaces(const Settings& settings, const Mesh& mesh, const Comm& comm, Model& model);
void add_points(const Settings& settings, const Mesh& mesh, const Comm& comm, Model& model);

}  // namespace paraflux
