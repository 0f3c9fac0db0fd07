// What gives a meaning to an expression of a nodal vector.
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
};

}  // namespace paraflux
