#include "lib/mesh/piece.h"

#include <cmath>

#include "lib/mesh/lattice.h"

namespace paraflux {
namespace {

/// The Jacobian of a curved piece is tested at the nodes of this degree.
constexpr int sample_degree = 6;

/// What the rounding of the coordinates may do to the determinant, however the axes are scaled.
double determinant_noise(const Piece& piece) {
  double box = 1, noise = 0;
  for (int a = 0; a < piece.dimension; ++a) {
    double low = piece.x[0][a], high = low;
    for (int i = 1; i <= piece.dimension; ++i) {
      low = std::min(low, piece.x[i][a]);
      high = std::max(high, piece.x[i][a]);
    }
    noise = noise * (high - low) + box * 1e-14 * std::max(-low, high);
    box *= high - low;
  }
  return noise;
}

Columns jacobian_at_vertex(const Piece& piece, int vertex) {
  const auto slope = [&](int i) {  // of the map, with respect to l_i
    return i == vertex ? piece.x[i] - piece.x[0]
                       : piece.x[i] - piece.x[0] + 4 * piece.bend(i, vertex);
  };
  Columns columns{};
  for (int i = 0; i < piece.dimension; ++i) columns[i] = slope(i + 1) - slope(0);
  return columns;
}

Jacobian curved_jacobian(const Piece& piece, double noise) {
  static const std::array<std::vector<LatticePoint>, 3> samples = {
      lattice(1, sample_degree), lattice(2, sample_degree), lattice(3, sample_degree)};
  const int d = piece.dimension;
  std::array<Columns, 4> at_vertex{};  // the matrix is linear in l
  for (int i = 0; i <= d; ++i) at_vertex[i] = jacobian_at_vertex(piece, i);
  double low = 0, high = 0, sum = 0;
  for (const LatticePoint& point : samples[d - 1]) {
    Columns columns{};
    for (int i = 0; i <= d; ++i) {
      const double weight = static_cast<double>(point[i]) / sample_degree;
      for (int j = 0; j < d; ++j) columns[j] += weight * at_vertex[i][j];
    }
    const double value = determinant(columns, d);
    low = std::min(low, value);
    high = std::max(high, value);
    sum += value;
  }
  // A zero at a corner, as in a quarter-point element, does no harm.
  const bool folded = std::min(-low, high) > noise + 1e-9 * (high - low);
  const double mean = std::abs(sum) / static_cast<double>(samples[d - 1].size());
  return {sum > 0 ? 1 : -1, folded, mean};
}

}  // namespace

Jacobian jacobian(const Piece& piece) {
  const double noise = determinant_noise(piece);
  Jacobian result{};
  if (piece.is_curved()) {
    result = curved_jacobian(piece, noise);
  } else {
    const double value = determinant(jacobian_at_vertex(piece, 0), piece.dimension);
    result = {value > 0 ? 1 : -1, false, std::abs(value)};
  }
  if (result.folded || !std::isnormal(result.mean) || !(result.mean > noise)) result.sign = 0;
  return result;
}

int add_piece(const Piece& piece, int origin, Draft& draft) {
  const int d = piece.dimension;
  std::array<int, 4> order{};  // of the piece's vertices, ascending
  int parity = 1;
  for (int i = 0; i <= d; ++i) {
    int place = 0;
    for (int j = 0; j <= d; ++j) {
      if (piece.vertices[j] >= piece.vertices[i]) continue;
      ++place;
      if (j > i) parity = -parity;
    }
    order[place] = i;
  }
  draft.cells.push_back(sorted(piece.vertices, d));
  draft.origins.push_back(origin);
  if (draft.geometry_degree == 1) return parity;

  const bool is_curved = piece.is_curved();
  const int width = d * (d + 1) * (d + 2) / 2;
  draft.curved.push_back(is_curved ? static_cast<int>(draft.curved_nodes.size() / width) : -1);
  if (!is_curved) return parity;
  const auto add_node = [&](const Vector3& x) {
    draft.curved_nodes.insert(draft.curved_nodes.end(), x.begin(), x.begin() + d);
  };
  for (int i = 0; i <= d; ++i) add_node(piece.x[order[i]]);
  for (int i = 0; i <= d; ++i) {  // the order of lattice(d, 2)
    for (int j = i + 1; j <= d; ++j) {
      add_node(0.5 * (piece.x[order[i]] + piece.x[order[j]]) + piece.bend(order[i], order[j]));
    }
  }
  return parity;
}

Piece piece_of(const Draft& draft, int cell) {
  const int d = draft.dimension;
  Piece piece;
  piece.dimension = d;
  piece.vertices = draft.cells[cell];
  piece.x = corners_of(draft, cell);
  if (draft.curved.empty() || draft.curved[cell] < 0) return piece;
  const std::size_t nodes = (d + 1) * (d + 2) / 2;
  const double* node = &draft.curved_nodes[(draft.curved[cell] * nodes + d + 1) * d];
  for (int i = 0; i <= d; ++i) {
    for (int j = i + 1; j <= d; ++j, node += d) {
      piece.bend(i, j) = Vector3::from(node, d) - 0.5 * (piece.x[i] + piece.x[j]);
    }
  }
  return piece;
}

}  // namespace paraflux
