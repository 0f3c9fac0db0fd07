// One simplex with straight or parabolic edges, on its way into or out of a draft.
#pragma once

#include <array>

#include "lib/mesh/draft.h"
#include "lib/mesh/vector.h"

namespace paraflux {

/// In barycentric coordinates l, the map is the sum of l_i x_i and of 4 l_i l_j bend(i, j), i < j.
struct Piece {
  int dimension = 0;
  Simplex vertices{};  // in any order
  Corners x{};
  std::array<Vector3, 6> bends{};

  /// From the midpoint of a chord to that of the edge.
  Vector3& bend(int i, int j) { return bends[edge(i, j)]; }
  const Vector3& bend(int i, int j) const { return bends[edge(i, j)]; }
  bool is_curved() const { return !std::all_of(bends.begin(), bends.end(), is_zero); }

 private:
  static int edge(int i, int j) { return i < j ? j * (j - 1) / 2 + i : i * (i - 1) / 2 + j; }
};

/// Whether a bend is no more than a mesher's noise on the chord from a to b.
inline bool is_noise(const Vector3& bend, const Vector3& a, const Vector3& b) {
  return squared_length(bend) <= 1e-16 * squared_length(b - a) + 1e-29 * squared_length(a + b);
}

/// How a piece maps the reference simplex.
struct Jacobian {
  int sign;     // of the determinant; 0 if it vanishes throughout or changes sign
  bool folded;  // it changes sign
  double mean;  // of the determinant's magnitude
};

Jacobian jacobian(const Piece& piece);

/// The draft's geometry degree must be 2 if the piece is curved. Returns 1 if sorting the vertices
/// kept the orientation, and -1 if it did not.
int add_piece(const Piece& piece, int origin, Draft& draft);

Piece piece_of(const Draft& draft, int cell);

}  // namespace paraflux
