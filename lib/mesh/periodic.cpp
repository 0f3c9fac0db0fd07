#include "lib/mesh/periodic.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "lib/mesh/buckets.h"
#include "lib/mesh/placing.h"
#include "lib/mesh/point_tree.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

constexpr const char* remedy = "mesh the two sides alike, as Gmsh's Periodic command does";

PeriodicLink link_along(const Elements& elements, const std::vector<double>& reach, int axis) {
  const int d = elements.dimension();
  if (axis >= d) refuse("mesh.periodic: the mesh has no axis {}", "xyz"[axis]);
  const Bounds3 box = bounds_of(elements);
  const std::array<double, 2> ends = {box.high[axis], box.low[axis]};
  std::array<std::vector<PointTree::Point>, 2> sides;  // their nodes, all moved into one plane
  for (int node = 0; node < static_cast<int>(reach.size()); ++node) {
    for (const int i : {0, 1}) {
      if (!(std::abs(elements.points[node][axis] - ends[i]) < reach[node])) continue;
      sides[i].push_back({elements.points[node], node});
      sides[i].back().x[axis] = 0;
    }
  }
  PeriodicLink link{
      fmt::format("the sides {0} = {1:g} and {0} = {2:g}", "xyz"[axis], ends[1], ends[0]), {}};
  for (const int i : {0, 1}) {
    const PointTree opposite(sides[1 - i], d);
    for (const PointTree::Point& point : sides[i]) {
      const int image = opposite.nearest(point.x, reach[point.label]);
      if (image < 0) {
        refuse("mesh.periodic: {} do not match: no node lies opposite that at {}; {}", link.name,
               to_text(elements.points[point.label], d), remedy);
      }
      if (i == 0) link.pairs.push_back({point.label, image});
    }
  }
  return link;
}

class Joiner {
 public:
  Joiner(const Periodicity& periodic, const std::vector<int>& vertices, const Draft& draft,
         const FacetTable& facets)
      : vertices_(vertices),
        draft_(draft),
        facets_(facets),
        boundary_(draft.vertex_count(),
                  [&](const auto& add) {
                    facets.for_each([&](const CellSide* sides, int count) {
                      if (count == 1) add(facets_.vertices_of(*sides)[0], sides);
                    });
                  }),
        images_(draft.vertex_count(), -1),
        on_rim_(draft.vertex_count()),
        on_boundary_(draft.vertex_count()) {
    for (const CellSide* facet : boundary_.items) {
      const Simplex corners = facets_.vertices_of(*facet);
      for (int i = 0; i < draft.dimension; ++i) on_boundary_[corners[i]] = 1;
    }
    for (const int node : periodic.rim) {
      if (vertices[node] >= 0) on_rim_[vertices[node]] = 1;
    }
  }

  void join(const PeriodicLink& link) {
    if (link.pairs.empty()) refuse("mesh.periodic: no nodes are listed for {}", link.name);
    std::vector<int> side;
    for (const auto& [node, image] : link.pairs) {
      if (vertices_[node] < 0 || vertices_[image] < 0) continue;
      if (images_[vertices_[node]] < 0) side.push_back(vertices_[node]);
      images_[vertices_[node]] = vertices_[image];
    }
    const std::size_t before = matches_;
    for (const int vertex : side) {
      std::for_each(boundary_.begin(vertex), boundary_.end(vertex),
                    [&](const CellSide* facet) { join(facet, link); });
    }
    // A link of a file may copy an inner surface, which joins nothing.
    const auto is_outer = [&](int vertex) { return on_boundary_[vertex] != 0; };
    if (matches_ == before && !side.empty() && std::all_of(side.begin(), side.end(), is_outer)) {
      refuse("mesh.periodic: {} do not match: they have no facet in common; {}", link.name, remedy);
    }
    for (const int vertex : side) images_[vertex] = -1;
  }

  std::vector<std::array<Simplex, 2>> take() { return std::move(joins_); }

 private:
  Vector3 point(int vertex) const { return Vector3::from(draft_.vertex(vertex), draft_.dimension); }

  bool are_congruent(const Simplex& a, const Simplex& b) const {
    for (int i = 0; i < draft_.dimension; ++i) {
      for (int j = 0; j < i; ++j) {
        const double edge = length(point(a[i]) - point(a[j]));
        const double image = length(point(b[i]) - point(b[j]));
        if (std::abs(edge - image) > same_place_of_cell * edge) return false;
      }
    }
    return true;
  }

  /// Null unless these are the vertices of a facet on the boundary.
  const CellSide* boundary_facet(const Simplex& vertices) const {
    const Simplex key = sorted(vertices, draft_.dimension - 1);
    const CellSide* facet = facets_.find(key);
    const auto end = boundary_.end(key[0]);
    return std::find(boundary_.begin(key[0]), end, facet) != end ? facet : nullptr;
  }

  void join(const CellSide* facet, const PeriodicLink& link) {
    const Simplex near = facets_.vertices_of(*facet);
    Simplex far{};
    bool is_within_rim = true;
    for (int i = 0; i < draft_.dimension; ++i) {
      far[i] = images_[near[i]];
      if (far[i] < 0) return;
      is_within_rim = is_within_rim && on_rim_[near[i]] != 0;
    }
    const CellSide* image = boundary_facet(far);
    // A facet of the adjoining side may have all its vertices on a curved rim.
    if (image == facet || (image == nullptr && is_within_rim)) return;
    if (image == nullptr || !are_congruent(near, far)) {
      refuse("mesh.periodic: {} do not match: the facet at {} has no equal at {}; {}", link.name,
             to_text(point(near[0]), draft_.dimension), to_text(point(far[0]), draft_.dimension),
             remedy);
    }
    ++matches_;
    if (joined_.count(facet) + joined_.count(image) > 0) return;
    joined_.insert({facet, image});
    joins_.push_back({near, far});
  }

  const std::vector<int>& vertices_;
  const Draft& draft_;
  const FacetTable& facets_;
  Buckets<const CellSide*> boundary_;  // by first vertex
  std::vector<int> images_;            // [vertex]: under the link at hand, or -1
  std::vector<char> on_rim_, on_boundary_;
  std::size_t matches_ = 0;  // also those that an earlier link has joined
  std::set<const CellSide*> joined_;
  std::vector<std::array<Simplex, 2>> joins_;
};

}  // namespace

Periodicity opposite_sides(const Elements& elements, const std::vector<int>& axes) {
  std::vector<double> reach = reaches(elements);
  std::vector<char> is_corner(reach.size());
  for (const InputElement& cell : elements.cells()) {
    std::for_each_n(elements.nodes_of(cell), cell.type->shape->corners,
                    [&](int node) { is_corner[node] = 1; });
  }
  for (std::size_t node = 0; node < reach.size(); ++node) reach[node] *= is_corner[node];
  Periodicity periodic;
  for (const int axis : axes) periodic.links.push_back(link_along(elements, reach, axis));
  return periodic;
}

std::vector<std::array<Simplex, 2>> joined_facets(const Periodicity& periodic,
                                                  const std::vector<int>& vertices,
                                                  const Draft& draft, const FacetTable& facets) {
  if (periodic.links.empty()) return {};
  Joiner joiner(periodic, vertices, draft, facets);
  for (const PeriodicLink& link : periodic.links) joiner.join(link);
  return joiner.take();
}

}  // namespace paraflux
