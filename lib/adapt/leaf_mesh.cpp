#include "lib/adapt/leaf_mesh.h"

#include <algorithm>
#include <numeric>

#include "lib/fem/geometry.h"
#include "lib/fem/neighbours.h"
#include "lib/mesh/buckets.h"
#include "lib/mesh/order.h"
#include "lib/mesh/part.h"

namespace paraflux {
namespace {

/// Finds the facets of a mesh of leaves that lie on a facet of the roots.
class FacetPieces {
 public:
  FacetPieces(const Forest& forest, const Mesh& mesh)
      : pieces_(forest.coarsest().size() * max_corners, [&](const auto& add) {
          for (int cell = 0; cell < mesh.cell_count(); ++cell) {
            const Leaf& leaf = forest.leaves()[mesh.cell_ids[cell]];
            for (int side = 0; side <= mesh.dimension; ++side) {
              const int on = leaf.root_sides[side];
              if (on >= 0) add(leaf.root * max_corners + on, {cell, side, false});
            }
          }
        }) {}

  void append(const Facet& of_root, std::vector<Facet>& facets) const {
    const int key = of_root.cell * max_corners + of_root.side;
    for (const Facet* piece = pieces_.begin(key); piece != pieces_.end(key); ++piece) {
      facets.push_back({piece->cell, piece->side, of_root.exterior});
    }
  }

  std::vector<Facet> of(const std::vector<Facet>& of_roots) const {
    std::vector<Facet> facets;
    for (const Facet& facet : of_roots) append(facet, facets);
    std::sort(facets.begin(), facets.end(), [](const Facet& a, const Facet& b) {
      return std::pair(a.cell, a.side) < std::pair(b.cell, b.side);
    });
    return facets;
  }

 private:
  Buckets<Facet> pieces_;
};

/// Member k of a group stands for the run from starts[k] up to starts[k + 1].
std::vector<Group> expanded(const std::vector<Group>& groups, const std::vector<int>& starts) {
  std::vector<Group> result;
  for (const Group& group : groups) {
    Group& copy = result.emplace_back(Group{group.names, {}});
    for (const int member : group.members) {
      for (int i = starts[member]; i < starts[member + 1]; ++i) copy.members.push_back(i);
    }
  }
  return result;
}

void add_cells(const Forest& forest, Mesh& mesh) {
  const Mesh& roots = forest.coarsest().mesh();
  std::vector<int> starts(roots.cell_count() + 1);
  for (const Leaf& leaf : forest.leaves()) {
    mesh.cells.insert(mesh.cells.end(), leaf.vertices.begin(),
                      leaf.vertices.begin() + mesh.dimension + 1);
    mesh.cell_ids.push_back(mesh.cell_count());
    mesh.cell_origins.push_back(roots.cell_origins[leaf.root]);
    starts[leaf.root + 1] = mesh.cell_count();
  }
  mesh.global_cells = mesh.cell_count();
  mesh.cell_groups = expanded(roots.cell_groups, starts);
}

void add_facets(const Forest& forest, Mesh& mesh) {
  const Mesh& roots = forest.coarsest().mesh();
  const FacetPieces pieces(forest, mesh);
  std::vector<int> starts{0};
  for (const Facet& facet : roots.facets) {
    pieces.append(facet, mesh.facets);
    starts.push_back(static_cast<int>(mesh.facets.size()));
  }
  mesh.facet_groups = expanded(roots.facet_groups, starts);
}

/// The places of a leaf's lattice, vertices first, under the map of a curved root.
std::vector<MappedPoint> map_lattice(const Mesh& roots, int root, const Forest::Shape& shape,
                                     const Element& element) {
  std::vector<double> points;
  for (const LatticePoint& node : element.nodes()) {
    for (int a = 1; a <= roots.dimension; ++a) {
      double share = 0;
      for (int i = 0; i <= roots.dimension; ++i) share += node[i] * shape[i][a];
      points.push_back(share / element.degree());
    }
  }
  std::vector<MappedPoint> mapped(element.size());
  CellMap(roots, points).map(root, mapped.data());
  return mapped;
}

void add_geometry(const Forest& forest, int degree, Mesh& mesh) {
  const Mesh& roots = forest.coarsest().mesh();
  const std::size_t d = mesh.dimension;
  const Element element(mesh.dimension, std::min(degree, roots.geometry_degree));
  mesh.geometry_degree = element.degree();
  if (element.degree() > 1) mesh.curved.assign(mesh.cell_count(), -1);
  mesh.coordinates = roots.coordinates;
  mesh.coordinates.resize(forest.vertex_count() * d);
  std::vector<char> placed(roots.vertex_count(), 1);
  placed.resize(forest.vertex_count());
  int curved_count = 0;
  forest.for_each_shape([&](int cell, const Forest::Shape& shape) {
    const Leaf& leaf = forest.leaves()[cell];
    std::vector<MappedPoint> bent;
    if (roots.is_curved(leaf.root)) bent = map_lattice(roots, leaf.root, shape, element);
    for (std::size_t i = 0; i <= d; ++i) {
      if (placed[leaf.vertices[i]] != 0) continue;
      placed[leaf.vertices[i]] = 1;
      const Position straight = forest.coarsest().position(leaf.root, shape[i]);
      std::copy_n(bent.empty() ? straight.data() : bent[i].x.data(), d,
                  &mesh.coordinates[leaf.vertices[i] * d]);
    }
    if (bent.empty() || element.degree() == 1) return;
    mesh.curved[cell] = curved_count++;
    for (std::size_t n = 0; n < bent.size(); ++n) {
      const double* x = n <= d ? mesh.vertex(leaf.vertices[n]) : bent[n].x.data();
      mesh.curved_nodes.insert(mesh.curved_nodes.end(), x, x + d);
    }
  });
}

void add_classes(Mesh& mesh) {
  std::vector<std::int64_t>& classes = mesh.vertex_classes = mesh.vertex_ids;
  for (bool changed = true; changed;) {
    changed = false;
    for (const Join& join : mesh.joins) {
      for (int i = 0; i <= mesh.dimension; ++i) {
        std::int64_t& a = classes[mesh.cell(join.cells[0])[i]];
        std::int64_t& b = classes[mesh.cell(join.cells[1])[join.corners[i]]];
        if (i == join.sides[0] || a == b) continue;
        a = b = std::min(a, b);
        changed = true;
      }
    }
  }
}

}  // namespace

Mesh leaf_mesh(const Forest& forest, int degree) {
  const Mesh& roots = forest.coarsest().mesh();
  Mesh mesh = without_cells(roots);
  mesh.vertex_groups = roots.vertex_groups;
  mesh.global_vertices = forest.vertex_count();
  mesh.vertex_ids.resize(forest.vertex_count());
  std::iota(mesh.vertex_ids.begin(), mesh.vertex_ids.end(), 0);
  mesh.vertex_owners.assign(forest.vertex_count(), 0);
  add_cells(forest, mesh);
  add_facets(forest, mesh);
  add_geometry(forest, degree, mesh);
  mesh.joins = forest.joins();
  if (!mesh.joins.empty()) add_classes(mesh);
  return reordered(mesh);
}

Model leaf_model(const Model& model, const Model& of_roots, const Forest& forest,
                 const Mesh& mesh) {
  Model fine = model;
  fine.cell_regions.resize(mesh.cell_count());
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    fine.cell_regions[cell] = of_roots.cell_regions[forest.leaves()[mesh.cell_ids[cell]].root];
  }
  const FacetPieces pieces(forest, mesh);
  for (std::size_t p = 0; p < fine.parts.size(); ++p) {
    const BoundaryPart& given = of_roots.parts[p];
    fine.parts[p].facets = pieces.of(given.facets);
    for (std::size_t k = 0; k < given.conditions.size(); ++k) {
      fine.parts[p].conditions[k].facets = pieces.of(given.conditions[k].facets);
    }
  }
  if (fine.interfaces.empty()) return fine;
  const std::vector<Join> borders = border_facets(mesh, fine.cell_regions);
  for (Interface& interface : fine.interfaces) {
    interface.facets.clear();
    for (const Join& border : borders) {
      for (const Join& facet : {border, reversed(border, mesh.dimension)}) {
        if (fine.cell_regions[facet.cells[0]] == interface.regions[0] &&
            fine.cell_regions[facet.cells[1]] == interface.regions[1]) {
          interface.facets.push_back(facet);
        }
      }
    }
  }
  return fine;
}

}  // namespace paraflux
