#include "lib/mesh/high_order.h"

#include <algorithm>
#include <cmath>

#include "lib/mesh/lattice.h"
#include "lib/mesh/piece.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

using Shares = std::array<double, 4>;  // barycentric coordinates

/// Appends, in Gmsh's order, the nodes of the simplex of some order that `corners` span, each moved
/// by `base`: the corners, the insides of the edges and of the faces, and then the inside.
void add_gmsh_nodes(const std::vector<int>& corners, int order, const LatticePoint& base,
                    std::vector<LatticePoint>& nodes) {
  constexpr std::array<std::array<int, 3>, 4> faces = {
      {{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {3, 1, 2}}};
  const auto count = static_cast<int>(corners.size());
  if (order == 0) nodes.push_back(base);
  if (order <= 0) return;
  for (const int corner : corners) nodes.emplace_back(base)[corner] += order;
  for (const auto& [a, b] : type_with_nodes(count - 1, count)->shape->edges) {
    for (int i = 1; i < order; ++i) {
      LatticePoint& node = nodes.emplace_back(base);
      node[corners[a]] += order - i;
      node[corners[b]] += i;
    }
  }
  const auto add_inside = [&](const std::vector<int>& face) {
    LatticePoint inner = base;
    for (const int corner : face) ++inner[corner];
    add_gmsh_nodes(face, order - static_cast<int>(face.size()), inner, nodes);
  };
  if (count == 4) {
    for (const auto& [a, b, c] : faces) add_inside({corners[a], corners[b], corners[c]});
  }
  if (count > 2) add_inside(corners);
}

Shares shares_of(const LatticePoint& node, int degree) {
  Shares shares{};
  for (int i = 0; i < 4; ++i) shares[i] = static_cast<double>(node[i]) / degree;
  return shares;
}

Vector3 blend(const Corners& x, const Shares& shares) {
  return shares[0] * x[0] + shares[1] * x[1] + shares[2] * x[2] + shares[3] * x[3];
}

struct BasisValue {
  double value = 1;
  Shares slopes{};  // by each barycentric coordinate
};

BasisValue lagrange(const LatticePoint& node, int degree, const Shares& at) {
  BasisValue basis;
  for (int i = 0; i < 4; ++i) {
    for (int j = 0; j < node[i]; ++j) {
      const double factor = (degree * at[i] - j) / (j + 1);
      for (double& slope : basis.slopes) slope *= factor;
      basis.slopes[i] += basis.value * degree / (j + 1);
      basis.value *= factor;
    }
  }
  return basis;
}

/// How far an element lies from the straight simplex with the same corners.
class Displacement {
 public:
  explicit Displacement(const ElementType& type)
      : dimension_(type.shape->dimension), order_(type.order), offsets_(type.nodes) {
    std::vector<int> corners = {0, 1, 2, 3};
    corners.resize(dimension_ + 1);
    add_gmsh_nodes(corners, order_, {}, nodes_);
  }

  /// False if the element is straight.
  bool load(const Elements& elements, const InputElement& cell) {
    const int* nodes = elements.nodes_of(cell);
    for (int i = 0; i <= dimension_; ++i) corners_[i] = elements.points[nodes[i]];
    for (std::size_t n = dimension_ + 1; n < nodes_.size(); ++n) {
      const Vector3 straight = blend(corners_, shares_of(nodes_[n], order_));
      offsets_[n] = significant(elements.points[nodes[n]] - straight, nodes_[n]);
    }
    return !std::all_of(offsets_.begin(), offsets_.end(), is_zero);
  }

  const Corners& corners() const { return corners_; }

  Vector3 at(const Shares& shares) const {
    Vector3 sum{};
    for (std::size_t n = 0; n < nodes_.size(); ++n) {
      if (!is_zero(offsets_[n])) sum += lagrange(nodes_[n], order_, shares).value * offsets_[n];
    }
    return sum;
  }

 private:
  /// Judged by the edges of the face that the node lies in, so that neighbours agree.
  Vector3 significant(const Vector3& offset, const LatticePoint& node) const {
    for (int i = 0; i <= dimension_; ++i) {
      for (int j = 0; j < i; ++j) {
        if (node[i] > 0 && node[j] > 0 && is_noise(offset, corners_[i], corners_[j])) return {};
      }
    }
    return offset;
  }

  int dimension_, order_;
  std::vector<LatticePoint> nodes_;
  Corners corners_{};
  std::vector<Vector3> offsets_;  // [node]
};

/// Tells whether the map through the nodes of a lattice keeps the orientation of a straight cell.
class FoldTest {
 public:
  FoldTest(int dimension, int degree) : dimension_(dimension) {
    const std::vector<LatticePoint> nodes = lattice(dimension, degree);
    for (const LatticePoint& sample : lattice(dimension, 2 * degree)) {
      for (const LatticePoint& node : nodes) {
        slopes_.push_back(lagrange(node, degree, shares_of(sample, 2 * degree)).slopes);
      }
    }
  }

  bool folds(const std::vector<Vector3>& nodes, const Corners& straight) const {
    constexpr double rounding = 1e-9;  // a zero at a corner does no harm
    const double volume = determinant(edges_from_first(straight), dimension_);
    for (auto slopes = slopes_.begin(); slopes != slopes_.end();) {
      Columns columns{};
      for (const Vector3& x : nodes) {
        for (int i = 0; i < dimension_; ++i) {
          columns[i] += ((*slopes)[i + 1] - (*slopes)[0]) * (x - nodes[0]);
        }
        ++slopes;
      }
      if (!(determinant(columns, dimension_) / volume > -rounding)) return true;
    }
    return false;
  }

 private:
  int dimension_;
  std::vector<Shares> slopes_;  // [sample][node]
};

/// The nodes of a cell that `refinements` halvings have cut from the element.
std::vector<Vector3> moved_nodes(const Corners& cell, const Displacement& element,
                                 const std::vector<LatticePoint>& points, int dimension,
                                 int refinements) {
  const double steps = std::ldexp(1.0, refinements);
  std::array<Shares, 4> in_element{};
  for (int i = 0; i <= dimension; ++i) {
    in_element[i] = barycentric(element.corners(), dimension, cell[i]);
    for (double& share : in_element[i]) share = std::round(share * steps) / steps;
  }
  std::vector<Vector3> nodes;
  nodes.reserve(points.size());
  for (const LatticePoint& point : points) {
    const Shares in_cell = shares_of(point, points[0][0]);
    Shares shares{};
    for (int i = 0; i < 4; ++i) {
      for (int j = 0; j < 4; ++j) shares[j] += in_cell[i] * in_element[i][j];
    }
    nodes.push_back(blend(cell, in_cell) + element.at(shares));
  }
  return nodes;
}

}  // namespace

bool has_high_order_simplices(const Elements& elements) {
  return std::all_of(
      elements.cells().begin(), elements.cells().end(), [](const InputElement& cell) {
        return cell.type->order > 2 && cell.type->is_complete && cell.type->shape->is_simplex();
      });
}

void follow_high_order(const Elements& elements, int degree, int refinements, Draft& draft) {
  const int d = draft.dimension;
  const ElementType& type = *elements.cells().front().type;
  degree = std::min(degree, type.order);
  const std::vector<LatticePoint> points = lattice(d, degree);
  const FoldTest test(d, degree);
  Displacement element(type);
  std::vector<double> moved = draft.coordinates;
  std::vector<int> curved(draft.cells.size(), -1);
  bool is_curved = false;
  for (int c = 0, count = 0; c < draft.cell_count(); ++c) {
    const InputElement& origin = elements.cells()[draft.origins[c]];
    if (c == 0 || draft.origins[c] != draft.origins[c - 1])
      is_curved = element.load(elements, origin);
    if (!is_curved) continue;
    const Corners straight = corners_of(draft, c);
    const std::vector<Vector3> nodes = moved_nodes(straight, element, points, d, refinements);
    if (test.folds(nodes, straight)) {
      refuse(
          "{} is inverted: its Jacobian changes sign; check its nodes, refine the mesh there, or "
          "set Mesh.HighOrderOptimize in Gmsh",
          elements.blame(origin));
    }
    for (int i = 0; i <= d; ++i) {
      std::copy_n(nodes[i].begin(), d, &moved[static_cast<std::size_t>(draft.cells[c][i]) * d]);
    }
    if (degree == 1) continue;
    curved[c] = count++;
    for (const Vector3& x : nodes) {
      draft.curved_nodes.insert(draft.curved_nodes.end(), x.begin(), x.begin() + d);
    }
  }
  draft.coordinates = std::move(moved);
  draft.geometry_degree = degree;
  draft.curved = std::move(curved);
}

}  // namespace paraflux
