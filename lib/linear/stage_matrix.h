// The Jacobian of the stage system, as matrices of the size of the finite element space.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "lib/support/array.h"

namespace paraflux {

/// Compressed rows with ascending columns and a stored diagonal. It has all local rows of a RowMap,
/// but only the first `owned` take part in a solve. It need not be symmetric.
struct Pattern {
  int owned = 0;
  Array<int> starts{0}, diagonals, columns;

  int rows() const { return static_cast<int>(starts.size()) - 1; }
  std::size_t entries() const { return columns.size(); }
  /// The place of an entry that exists.
  int find(int row, int column) const;
  /// Sorts the columns pushed since the last row, which must include the diagonal, into a row.
  void close_row() { close_row(rows()); }
  /// The same, in a part of a pattern, where the row has another number.
  void close_row(int row);
  /// Adds the rows of a later part.
  void append(const Pattern& part);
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

constexpr int most_shared_lanes = 8;

/// The parts of a StageMatrix that were filled anew, besides the factors of a shared one.
struct MatrixChange {
  bool stiffness = true, mass = true;
};

/// A row of another unknown at the same node, and the mass with which a source joins the two.
struct Partner {
  int row;
  float weight;
};

/// Single precision is enough to steer Newton, given two precautions. Each matrix is scaled to
/// suit the range of a float. And K is applied to differences, as sum_j K_ij (x_j - x_i) + sums_i
/// x_i, so that rounding its entries cannot disturb the smooth modes, however fine the mesh.
struct StageMatrix {
  const Pattern* pattern = nullptr;
  int stages = 0, lanes = 0;
  MassKind kind = MassKind::constant;
  Array<float> stiffness;  // [entry][lane]
  Array<float> sums;       // [row][lane]: of the rows of K over all columns, free of cancellation
  Array<float> mass;       // [place] if constant, else [place][lane]: see mass_place()
  bool diagonal_mass = false;  // `mass` has a place for each row, and not for each entry
  double stiffness_scale = 1, mass_scale = 1;  // the stored values over the true ones
  /// [unknown], or both empty: K and M are also multiplied by the scale of the row's unknown and by
  /// that of the column's. A column's scale is the size of its unknown.
  std::vector<double> row_scales, column_scales;
  /// [row], or empty on all ranks: bit i is set where stage i is held at a bound. Whatever K and M
  /// hold, that equation then reads weight * dx = -f, in true units. Only the owned rows are read.
  std::vector<std::uint16_t> held;
  std::vector<double> held_weights;  // [row], or empty for ones

  /// Whether all stages share K, `sums` and M, which then have one lane. Stage i of a row then
  /// reads K y_i + reactions_i M y_i + sum_j W_ij capacities_j M y_j, where y = conductivities *
  /// dx.
  bool shared = false;
  bool symmetric = false;              // K is, but perhaps at the boundary
  Array<float> capacities, reactions;  // [row][lane]
  bool has_reactions = true;           // or else they are zero for all stages
  Array<float> conductivities;         // [row][lane], or empty for ones. Of the finest level only.
  /// A shared K and M keep the unknowns apart. An owned row also gains weight * coupling * dx from
  /// each of its partners, which GMRES sees and the cycle does not.
  Array<Partner> partners;    // [row][the same number for each]
  Array<float> couplings;     // [row][partner][lane]
  std::int64_t revision = 0;  // changes with the shared K and M

  /// Frees the entries, as for a change between shared ones and others.
  void clear() {
    const std::int64_t next = revision + 1;
    *this = {};
    revision = next;
  }

  int stiffness_lanes() const { return shared ? 1 : lanes; }
  int mass_lanes() const { return kind == MassKind::constant ? 1 : lanes; }
  /// Of a row's diagonal.
  std::size_t mass_place(std::size_t row) const {
    return diagonal_mass ? row : pattern->diagonals[row];
  }
  /// The last stage's K stands for all where the solver makes its choices.
  float last_stiffness(std::size_t entry) const { return stiffness_at(entry, stages - 1); }
  float last_sum(std::size_t row) const { return sums[shared ? row : row * lanes + stages - 1]; }
  /// The diagonals, in the stored units.
  float own_stiffness(std::size_t row, int stage) const {
    const float own = stiffness_at(pattern->diagonals[row], stage);
    return shared ? own + reactions[row * lanes + stage] * mass[mass_place(row)] : own;
  }
  float own_mass(std::size_t row, int stage) const {
    return mass_factor(row, stage) * mass_at(mass_place(row), stage);
  }
  float mass_factor(std::size_t row, int stage) const {
    return shared ? capacities[row * lanes + stage] : 1;
  }
  float conductivity(std::size_t row, int stage) const {
    return conductivities.empty() ? 1 : conductivities[row * lanes + stage];
  }
  float stiffness_at(std::size_t entry, int stage) const {
    return stiffness[shared ? entry : entry * lanes + stage];
  }
  float mass_at(std::size_t place, int stage) const {
    return mass[kind == MassKind::constant ? place : place * lanes + stage];
  }
};

}  // namespace paraflux
