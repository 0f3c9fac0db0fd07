// Points that stand for cells or facets, and where a condition holds among them.
#pragma once

#include <string>
#include <vector>

#include "lib/model/model.h"

namespace paraflux {

struct Centres {
  int count = 0;
  std::vector<std::vector<double>> x, normal;  // [axis][item], padded as tapes need

  std::vector<double> position(int item) const;
  std::string describe(int item) const;
};

/// The image of one reference point in each cell.
Centres cell_points(const Mesh& mesh, const std::vector<double>& reference);

/// With the normals, which point out of each facet's cell.
Centres facet_centres(const Mesh& mesh, const std::vector<Facet>& facets);

/// [item]: the value of a condition on position, with the model's parameters.
std::vector<double> evaluate_where(const Formula& where, const dsl::Scope& scope,
                                   const Model& model, const Centres& centres);

}  // namespace paraflux
