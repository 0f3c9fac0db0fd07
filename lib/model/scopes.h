// The names that a problem defines, on the whole mesh and in each region.
#pragma once

#include "lib/model/model.h"

namespace paraflux {

/// Fills the model's scope, parameters and field names, and adds the named regions with their
/// scopes. Refuses a name that is reserved or has two meanings.
void define_names(const Settings& settings, int dimension, Model& model);

}  // namespace paraflux
