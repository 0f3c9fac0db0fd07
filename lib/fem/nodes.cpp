#include "lib/fem/nodes.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "lib/fem/geometry.h"
#include "lib/support/array.h"

namespace paraflux {
namespace {

/// An edge, a face or the whole of the reference cell, with nodes inside it. Cells list their
/// vertices by ascending id, so all cells see the nodes of a shared face in the same order.
struct Face {
  unsigned vertices;       // as bits
  int parent;              // the face, or vertex, that is left without the last vertex
  int first, last;         // vertices of the cell
  std::vector<int> nodes;  // of the element
};

/// The vertices first, and each face after its parent.
std::vector<Face> reference_faces(const Element& element) {
  const int corners = element.dimension() + 1;
  std::vector<Face> faces;
  faces.reserve(1U << corners);
  for (int v = 0; v < corners; ++v) faces.push_back({1U << v, -1, v, v, {}});
  for (int f = 0; f < static_cast<int>(faces.size()); ++f) {
    if (__builtin_popcount(faces[f].vertices) == element.degree()) continue;
    for (int v = faces[f].last + 1; v < corners; ++v) {
      faces.push_back({faces[f].vertices | 1U << v, f, faces[f].first, v, {}});
    }
  }
  for (int n = 0; n < element.size(); ++n) {
    unsigned support = 0;
    for (int v = 0; v < corners; ++v) support |= element.nodes()[n][v] > 0 ? 1U << v : 0;
    for (Face& face : faces) {
      if (face.vertices == support) face.nodes.push_back(n);
    }
  }
  return faces;
}

/// All periodic images of a face choose images of one vertex.
int first_vertex(const Mesh& mesh, const int* vertices, const Face& face) {
  int first = vertices[face.first];
  for (int v = face.first + 1; v <= face.last && !mesh.vertex_classes.empty(); ++v) {
    const bool is_lower = mesh.vertex_classes[vertices[v]] < mesh.vertex_classes[first];
    if (is_lower && (face.vertices >> v & 1U) != 0) first = vertices[v];
  }
  return first;
}

/// Appends the nodes inside a face of a straight cell. Offsets from its first vertex keep a
/// coordinate that is constant on the face exact.
void append_nodes(const Mesh& mesh, const Element& element, const int* vertices, const Face& face,
                  Nodes& nodes) {
  const double* origin = mesh.vertex(vertices[face.first]);
  const double spacing = 1.0 / element.degree();
  for (const int n : face.nodes) {
    const LatticePoint& shares = element.nodes()[n];
    nodes.first_vertices.push_back(first_vertex(mesh, vertices, face));
    for (int i = 0; i < mesh.dimension; ++i) {
      double offset = 0;
      for (int v = face.first + 1; v <= face.last; ++v) {
        offset += shares[v] * (mesh.vertex(vertices[v])[i] - origin[i]);
      }
      nodes.coordinates.push_back(origin[i] + offset * spacing);
    }
  }
}

/// A face of the mesh goes by the number of its first node. It is found in the short list of the
/// faces that extend its parent by one vertex.
void add_inner_nodes(const Mesh& mesh, const Element& element, Nodes& nodes) {
  struct Link {
    int last_vertex = -1, sibling = -1, child = -1;
  };
  const std::vector<Face> faces = reference_faces(element);
  const int corners = mesh.dimension + 1, face_count = static_cast<int>(faces.size());
  // A grid has at most degree^dimension nodes for each vertex, and other meshes about as many.
  const auto expected = std::min(
      nodes.of_cells.size(),
      static_cast<std::size_t>(mesh.vertex_count() * std::pow(element.degree(), mesh.dimension)));
  nodes.first_vertices.reserve(expected);
  nodes.coordinates.reserve(expected * mesh.dimension);
  Array<Link> links;
  links.reserve(expected);
  links.resize(mesh.vertex_count());
  std::array<int, 2U << max_dimension> found;
  for (int c = 0; c < mesh.cell_count(); ++c) {
    const int* vertices = mesh.cell(c);
    int* of_cell = &nodes.of_cells[static_cast<std::size_t>(c) * element.size()];
    for (int v = 0; v < corners; ++v) of_cell[v] = found[v] = vertices[v];
    for (int f = corners; f < face_count; ++f) {
      const Face& face = faces[f];
      const int parent = found[face.parent], last = vertices[face.last];
      int node = links[parent].child;
      while (node >= 0 && links[node].last_vertex != last) node = links[node].sibling;
      if (node < 0) {
        node = static_cast<int>(links.size());
        links.push_back({last, links[parent].child, -1});
        links[parent].child = node;
        links.resize(node + face.nodes.size());
        append_nodes(mesh, element, vertices, face, nodes);
      }
      found[f] = node;
      for (const int n : face.nodes) of_cell[n] = node++;
    }
  }
}

void move_curved_nodes(const Mesh& mesh, const Element& element, Nodes& nodes) {
  const CellMap map(mesh, element.node_points());
  std::vector<MappedPoint> mapped(element.size());
  const std::size_t size = element.size(), dimension = mesh.dimension;
  for (int c = 0; c < mesh.cell_count(); ++c) {
    if (!mesh.is_curved(c)) continue;
    map.map(c, mapped.data());
    for (std::size_t n = dimension + 1; n < size; ++n) {
      std::copy_n(mapped[n].x.begin(), dimension,
                  &nodes.coordinates[nodes.of_cells[c * size + n] * dimension]);
    }
  }
}

}  // namespace

Nodes find_nodes(const Mesh& mesh, const Element& element) {
  Nodes nodes{{}, std::vector<int>(mesh.vertex_count()), mesh.coordinates};
  std::iota(nodes.first_vertices.begin(), nodes.first_vertices.end(), 0);
  if (element.degree() == 1) {
    nodes.of_cells = mesh.cells;
    return nodes;
  }
  nodes.of_cells.resize(static_cast<std::size_t>(mesh.cell_count()) * element.size());
  add_inner_nodes(mesh, element, nodes);
  if (!mesh.curved_nodes.empty()) move_curved_nodes(mesh, element, nodes);
  return nodes;
}

}  // namespace paraflux
