// The coefficients of the linearised equations, at the centres of cells.
#pragma once

#include <array>
#include <vector>

#include "lib/adapt/sampler.h"

namespace paraflux {

/// Of one equation, by its partner. What is not finite counts as 0.
struct Coefficients {
  using Vector = std::array<double, max_dimension>;

  std::array<Vector, max_dimension> conductivity;  // its symmetric part
  Vector velocity;
  double growth;  // the slope of the source
  double capacity;
  bool may_melt;      // the capacity reads the unknowns
  bool is_nonlinear;  // that or the conductivity does
};

/// [equation]: the unknown whose gradient leads it. In a mixed form, as of an equation of fourth
/// order, that is another one than its own.
std::vector<int> find_partners(const Model& model);

CellSampler coefficient_sampler(const Discrete& problem, const std::vector<int>& partners);

/// From a sample of such a sampler.
Coefficients coefficients_at(const CellSampler::Sample& sample, int dimension, int equation);

}  // namespace paraflux
