// Cuts an element into simplices that conform with those of its neighbours.
#pragma once

#include <array>
#include <vector>

#include "lib/mesh/piece.h"
#include "lib/mesh/shape.h"

namespace paraflux {

/// An element is coned from one corner over the sides that do not touch it. Each quadrilateral
/// side is cut from its lowest corner, in an order of the vertices that all elements share, so
/// neighbours agree. That order is by position, so the cut does not depend on the numbering.
class Splitter {
 public:
  struct Split {
    std::vector<Piece> pieces;
    int sign = 0;          // of all their Jacobians; 0 if the element is unusable
    bool folded = false;   // why it is unusable: it is partly inside out, rather than flat
    bool centred = false;  // vertex 0 of the pieces is a new one, in the centre
    double quality = 0;    // of the worst piece, on no particular scale
    double evenness = 0;   // the smallest volume over the largest
  };

  /// `points` has the place of each node, and `vertices` the vertex of each node that is a corner.
  /// Both must outlive the splitter.
  Splitter(const std::vector<Vector3>& points, const std::vector<int>& vertices);

  /// A vertex in the centre, if one is needed, is called `spare_vertex`. Valid until the next call.
  const Split& split_cell(const ElementType& type, const int* nodes, int spare_vertex);

  /// Appends the simplices of an element of lower dimension than the cells.
  void split_side(const ElementType& type, const int* nodes, std::vector<Simplex>& simplices);

 private:
  static constexpr int centre = 8;  // stands after the corners

  void load(const ElementType& type, const int* nodes);
  void load_bends();
  Vector3 bend_inside(const std::vector<int>& corners, int node) const;
  void set_bend(int a, int b, const Vector3& bend);
  void bend_diagonals(const std::vector<int>& corners, int node);
  int lowest(const int* corners, int count) const;
  bool has_repeats(const Simplex& corners, int dimension) const;
  void add_piece(const Simplex& corners, Split& split) const;
  void cone(int apex, Split& split) const;

  const std::vector<Vector3>& points_;
  const std::vector<int>& vertex_of_node_;
  std::vector<double> heights_;  // [node]: the order of the vertices

  // The element at hand.
  const ElementType* type_ = nullptr;
  const int* nodes_ = nullptr;
  std::array<int, centre + 1> vertices_{};
  std::array<Vector3, centre + 1> x_{};
  std::array<std::array<Vector3, centre + 1>, centre + 1> bends_{};
  Split best_, trial_;
};

}  // namespace paraflux
