// Finds features of the initial data that are too small for any node to see.
#pragma once

#include "lib/adapt/outline.h"
#include "lib/model/model.h"

namespace paraflux {

/// A refinement with a node in each such spot. Interval arithmetic bounds the data on boxes, which
/// are halved while the bounds reach well beyond the values at their corners, and by more than
/// `tolerance` times the range of the data. Data that read fields are not searched.
Outline outline_of_spots(const Model& model, const Coarsest& roots, double t, double tolerance);

}  // namespace paraflux
