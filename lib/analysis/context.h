// What gives a meaning to an expression of a nodal vector, which is [node][unknown].
#pragma once

#include <vector>

#include "lib/fem/space.h"
#include "lib/model/field.h"
#include "lib/model/model.h"
#include "lib/problem/settings.h"

namespace paraflux {

/// The parts must outlive every copy. Their current parameters and fields are what counts.
struct Context {
  const Settings& settings;
  const Model& model;
  const Space& space;
  const std::vector<Field>& fields;

  const Mesh& mesh() const { return space.mesh(); }
  const Comm& comm() const { return space.comm(); }
  int unknowns() const { return model.unknown_count(); }
  /// Over all ranks.
  std::int64_t dofs() const { return space.global_size() * unknowns(); }
};

/// One of the `width` values that each node has.
inline std::vector<double> component(const std::vector<double>& nodal, int width, int index) {
  std::vector<double> values(nodal.size() / width);
  for (std::size_t node = 0; node < values.size(); ++node) {
    values[node] = nodal[node * width + index];
  }
  return values;
}

}  // namespace paraflux
