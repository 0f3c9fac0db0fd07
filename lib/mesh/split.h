// Cuts an element into simplices that conform with those of its neighbours.
#pragma once

#include <array>
#include <map>
#include <vector>

#include "lib/mesh/elements.h"
#include "lib/mesh/piece.h"

namespace paraflux {

/// An element is coned from one corner over the sides that do not touch it. Each quadrilateral
/// side is cut from its lowest corner, in an order of the vertices that all elements share, so
/// neighbours agree. That order is by position, so the cut does not depend on the numbering,
/// and periodic images stand together in it, so periodic sides agree too.
/// A solid too distorted for that is coned from its centre, and at worst its sides are "starred":
/// cut in four around a new vertex.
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

  enum class Edges { straight, parabolic };

  /// `vertices` has the vertex of each node that is a corner. It and the elements must outlive the
  /// splitter.
  Splitter(const Elements& elements, const std::vector<int>& vertices, Edges edges);

  /// A vertex in the centre, if one is needed, is called `spare_vertex`, unless a star has that
  /// number. The result is valid until the next call.
  const Split& split_cell(const ElementType& type, const int* nodes, int spare_vertex);

  /// Appends the simplices of an element of lower dimension than the cells.
  void split_side(const ElementType& type, const int* nodes, std::vector<Simplex>& simplices);

  /// Stars the sides of the cell that was split last, for all later splits. False if none is new.
  bool star_sides();
  /// The new vertices of the starred sides. They are numbered after the corners.
  const std::vector<Vector3>& star_points() const { return star_points_; }

 private:
  // The points of an element are its corners, its centre, and the centres of its sides.
  static constexpr int centre = 8, first_star = 9, point_count = 15;

  void load(const ElementType& type, const int* nodes);
  bool is_bent() const { return edges_ == Edges::parabolic && type_->order > 1; }
  void load_bends();
  Vector3 bend_inside(const std::vector<int>& corners, int node) const;
  void set_bend(int a, int b, const Vector3& bend);
  void bend_diagonals(const std::vector<int>& corners, int node);
  Simplex side_key(const int* corners) const;
  bool load_star(const int* corners, int point);
  template <typename Add>
  void cut_side(const int* corners, int point, const Add& add);
  int lowest(const int* corners, int count) const;
  bool has_repeats(const Simplex& corners, int dimension) const;
  void add_piece(const Simplex& corners, Split& split) const;
  void cone(int apex, Split& split);

  const std::vector<Vector3>& points_;
  const std::vector<int>& vertex_of_node_;
  Edges edges_;
  /// [node]: the order of the vertices, by the least height of a periodic image and by their own.
  std::vector<std::pair<double, double>> heights_;
  int corner_count_;
  std::map<Simplex, int> stars_;  // from a side's vertices to its index in `star_points_`
  std::vector<Vector3> star_points_;

  // The element at hand.
  const ElementType* type_ = nullptr;
  const int* nodes_ = nullptr;
  std::array<int, point_count> vertices_{};
  std::array<Vector3, point_count> x_{};
  std::array<std::array<Vector3, point_count>, point_count> bends_{};
  Split best_, trial_;
};

}  // namespace paraflux
