// Finds the parameters that a user names, and checks that the solution has a derivative by them.
#pragma once

#include <string>
#include <vector>

#include "lib/model/model.h"

namespace paraflux {

struct VariedParameters {
  std::vector<int> indices;  // in the model's parameters, of the names that are single numbers
  std::vector<int> places;   // [name]: in `indices`, or -1 for a field or a table
  std::vector<std::string> warnings;
};

/// For `settings.sensitivities`. A name is refused if it is no parameter, if it shapes a region or
/// a boundary part, or if it moves a jump in space.
VariedParameters find_varied_parameters(const Settings& settings, const Model& model,
                                        const Mesh& mesh);

/// Whether the form of a term allows its slope by the solution to jump.
bool may_have_kinks(const Model& model);

/// Whether a storage reads an unknown that has none. The consistent start of that one then counts.
bool stores_algebraic_unknown(const Model& model);

}  // namespace paraflux
