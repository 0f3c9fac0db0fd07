// The Jacobian of the stage system, as matrices of the size of the finite element space.
#pragma once

#include <cstddef>

#include "lib/support/array.h"

namespace paraflux {

/// Compressed rows with ascending columns and a stored diagonal. There is a row for every local
/// node, but only the first `owned` take part in a solve.
struct Pattern {
  int owned = 0;
  Array<int> starts{0}, diagonals, columns;

  int rows() const { return static_cast<int>(starts.size()) - 1; }
  std::size_t entries() const { return columns.size(); }
  /// The place of an entry that exists.
  int find(int row, int column) const;
  /// Sorts the columns pushed since the last row, which must include the diagonal, into a row.
  void close_row();
};

/// With W = inv(A) / tau, the Jacobian's block for stages i and j is delta_ij K_i plus:
enum class MassKind {
  constant,  // W_ij M
  storage,   // W_ij M_j
  capacity,  // M_i W_ij
};

/// The SIMD lanes that hold a number of stages. Lanes past the stages hold zeros.
constexpr int lanes_for(int stages) {
  return stages <= 2 ? 2 : stages <= 4 ? 4 : stages <= 8 ? 8 : 16;
}

/// Single precision is enough to steer Newton, given two precautions. Each matrix is scaled to
/// suit the range of a float. And K is applied to differences, as sum_j K_ij (x_j - x_i) + sums_i
/// x_i, so that rounding its entries cannot disturb the smooth modes, however fine the mesh.
struct StageMatrix {
  const Pattern* pattern = nullptr;
  int stages = 0, lanes = 0;
  MassKind kind = MassKind::constant;
  Array<float> stiffness;  // [entry][lane]
  Array<float> sums;       // [row][lane]: of the rows of K, free of cancellation
  Array<float> mass;       // [entry] if constant, else [entry][lane]
  double stiffness_scale = 1, mass_scale = 1;  // the stored values over the true ones

  int mass_lanes() const { return kind == MassKind::constant ? 1 : lanes; }
};

}  // namespace paraflux
