#include "lib/mesh/arrays.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "lib/support/error.h"

namespace paraflux {
namespace {

void add_points(const MeshArrays& arrays, Elements& elements) {
  const int d = arrays.dimension;
  const std::vector<double>& x = arrays.coordinates;
  if (x.size() % d != 0) refuse("mesh: {} coordinates make no points in dimension {}", x.size(), d);
  if (x.size() / d > std::numeric_limits<int>::max()) refuse("mesh: more than 2^31 vertices");
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!std::isfinite(x[i])) {
      refuse("mesh: vertex {} (counted from 0) has the coordinate {}", i / d, x[i]);
    }
    if (i % d == 0) elements.points.push_back(Vector3::from(&x[i], d));
  }
}

/// `what` is "cell" or "facet".
void add_elements(const char* what, int dimension, int width,
                  const std::vector<std::int64_t>& nodes, const std::vector<std::int64_t>& tags,
                  Elements& elements) {
  const ElementType* type = type_with_nodes(dimension, width);
  if (type == nullptr) {
    refuse("mesh: a {} cannot have {} vertices here; the choices are {}", what, width,
           fmt::join(node_counts(dimension), ", "));
  }
  const std::size_t count = nodes.size() / width;
  if (nodes.size() % width != 0) {
    refuse("mesh: {} vertex numbers make no whole {}s of {} vertices", nodes.size(), what, width);
  }
  if (!tags.empty() && tags.size() != count) {
    refuse("mesh: there are {} {}s, but {} tags for them", count, what, tags.size());
  }
  if (elements.nodes.size() + nodes.size() > std::numeric_limits<int>::max()) {
    refuse("mesh: the cells and facets have more than 2^31 vertex numbers");
  }
  elements.nodes.reserve(elements.nodes.size() + nodes.size());
  elements.by_dimension[dimension].reserve(count);
  const auto points = static_cast<std::int64_t>(elements.points.size());
  for (std::size_t e = 0; e < count; ++e) {
    const InputElement element{type, static_cast<std::int64_t>(e),
                               static_cast<std::uint32_t>(elements.nodes.size()), 0};
    for (int i = 0; i < width; ++i) {
      const std::int64_t node = nodes[e * width + i];
      if (node < 0 || node >= points) {
        refuse("{} has vertex {}, but the vertices are 0 to {}", elements.blame(element), node,
               points - 1);
      }
      elements.nodes.push_back(static_cast<int>(node));
    }
    elements.by_dimension[dimension].push_back(element);
    if (!tags.empty()) elements.groups[dimension][tags[e]].members.push_back(static_cast<int>(e));
  }
}

/// Vertices count from 0 without gaps, and a second-order node is no vertex.
void check_numbering(const Elements& elements) {
  enum Use : char { none, middle, corner };
  std::vector<Use> uses(elements.points.size(), none);
  for (const InputElement& cell : elements.cells()) {
    for (int i = 0; i < cell.type->nodes; ++i) {
      Use& use = uses[elements.nodes_of(cell)[i]];
      use = std::max(use, i < cell.type->shape->corners ? corner : middle);
    }
  }
  const auto unused = std::find(uses.begin(), uses.end(), none);
  if (unused != uses.end()) {
    refuse("mesh: vertex {} (counted from 0) belongs to no cell; leave it out",
           unused - uses.begin());
  }
  const auto first_middle = std::find(uses.begin(), uses.end(), middle);
  const auto late = std::find(first_middle, uses.end(), corner);
  if (late != uses.end()) {
    refuse(
        "mesh: vertex {} (counted from 0) is a corner, but follows the second-order node {}; "
        "number all corners first",
        late - uses.begin(), first_middle - uses.begin());
  }
  for (const InputElement& facet : elements.by_dimension[elements.dimension() - 1]) {
    for (int i = 0; i < facet.type->shape->corners; ++i) {
      if (uses[elements.nodes_of(facet)[i]] == corner) continue;
      refuse("{} is not a side of any cell; its corners must come first", elements.blame(facet));
    }
  }
}

}  // namespace

Elements elements_of(const MeshArrays& arrays) {
  const int d = arrays.dimension;
  if (d < 1 || d > 3) refuse("mesh: a host's mesh has 1, 2 or 3 dimensions, not {}", d);
  if (arrays.cells.empty()) refuse("mesh: there are no cells");
  Elements elements;
  elements.source = "mesh";
  elements.blame = [d](const InputElement& element) {
    return fmt::format("mesh: {} {} (counted from 0)",
                       element.type->shape->dimension == d ? "cell" : "facet", element.number);
  };
  add_points(arrays, elements);
  add_elements("cell", d, arrays.vertices_per_cell, arrays.cells, arrays.cell_tags, elements);
  if (!arrays.facets.empty()) {
    add_elements("facet", d - 1, arrays.vertices_per_facet, arrays.facets, arrays.facet_tags,
                 elements);
  }
  check_numbering(elements);
  return elements;
}

}  // namespace paraflux
