// The exact Jacobian of the stage system, in double precision.
#pragma once

#include <cstdint>
#include <vector>

#include "lib/linear/stage_matrix.h"

namespace paraflux {

/// With W = inv(A) / tau, the block for stages i and j is delta_ij K_i + W_ij S_j + C_i W_ij. Only
/// the owned rows are complete. Columns of fixed rows are stored, but are not part of the system.
struct ExactJacobian {
  const Pattern* pattern = nullptr;
  int stages = 0;
  std::vector<double> coupling;  // [i][j]: W
  /// K, S and C as [entry][stage]. S comes from storages and C from capacities; either may be
  /// empty.
  Array<double> stiffness, storage, capacity;
  /// [row], or empty: bit i is set where stage i is held at a bound. That equation then reads
  /// held_weights[row] * x = b, whatever K, S and C hold.
  std::vector<std::uint16_t> held = {};
  std::vector<double> held_weights = {};
};

}  // namespace paraflux
