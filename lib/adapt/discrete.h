// A problem on one mesh, as the estimate and the transfer see it.
#pragma once

#include <memory>
#include <vector>

#include "lib/fem/rows.h"
#include "lib/model/field.h"
#include "lib/model/model.h"

namespace paraflux {

/// The parts must outlive every copy. Their current parameters and fields are what counts.
struct Discrete {
  const Model& model;
  const Space& space;
  const std::vector<Field>& fields;
  /// What each of the fields was made from.
  std::vector<std::shared_ptr<const FieldSettings>> field_settings;

  const Mesh& mesh() const { return space.mesh(); }
  const Comm& comm() const { return space.comm(); }
  int unknowns() const { return model.unknown_count(); }
};

}  // namespace paraflux
