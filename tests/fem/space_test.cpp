#include "lib/fem/space.h"

#include <cmath>
#include <numeric>

#include "lib/fem/geometry.h"
#include "lib/fem/rows.h"
#include "tests/fem/meshes.h"
#include "tests/support/catch.h"

using namespace paraflux;
using namespace paraflux::testing;

namespace {

/// The volume, and the integral of x . normal over the boundary.
std::pair<double, double> measure(const Mesh& mesh) {
  const int d = mesh.dimension, degree = d * (mesh.geometry_degree - 1) + 1;
  const Rule rule = simplex_rule(d, degree);
  const CellMap map(mesh, rule.points);
  std::vector<MappedPoint> points(rule.size());
  double volume = 0, outflow = 0;
  for (int c = 0; c < mesh.cell_count(); ++c) {
    map.map(c, points.data());
    for (int q = 0; q < rule.size(); ++q) volume += rule.weights[q] * points[q].volume;
  }
  for (int side = 0; side <= d; ++side) {
    const Rule on_side = facet_rule(d, degree, side);
    const CellMap side_map(mesh, on_side.points);
    points.resize(on_side.size());
    for (const Facet& facet : mesh.facets) {
      if (facet.side != side) continue;
      side_map.map(facet.cell, points.data());
      for (int q = 0; q < on_side.size(); ++q) {
        std::array<double, max_dimension> normal{};
        const double weight = on_side.weights[q] * facet_measure(points[q], d, side, normal.data());
        outflow +=
            weight * std::inner_product(normal.data(), normal.data() + d, points[q].x.data(), 0.0);
      }
    }
  }
  return {volume, outflow};
}

/// Each side of a box is the part with its group's number, but for the last, which stays free.
std::vector<RowRules> by_sides(const Mesh& mesh) {
  RowRules rules;
  for (int g = 0; g + 1 < static_cast<int>(mesh.facet_groups.size()); ++g) {
    for (const int f : mesh.facet_groups[g].members) rules.fixed.emplace_back(mesh.facets[f], g);
  }
  return {rules};
}

/// [row][dimension]
std::vector<double> positions(const RowMap& rows) {
  const std::ptrdiff_t d = rows.space().mesh().dimension;
  std::vector<double> x;
  for (int row = 0; row < rows.size(); ++row) {
    const auto first = rows.space().coordinates().begin() + rows.node_of(row) * d;
    x.insert(x.end(), first, first + d);
  }
  return x;
}

/// The same for a point of the unit box: sides stand as xmin, xmax, ymin and so on.
int side_of(const double* x, int dimension) {
  for (int side = 0; side + 1 < 2 * dimension; ++side) {
    if (x[side / 2] == side % 2) return side;
  }
  return -1;
}

/// How far a node lies from where one of its cells puts it.
double misplacement(const Space& space) {
  const int d = space.mesh().dimension;
  const CellMap map(space.mesh(), space.element().node_points());
  std::vector<MappedPoint> points(map.size());
  double worst = 0;
  for (int c = 0; c < space.mesh().cell_count(); ++c) {
    map.map(c, points.data());
    for (int i = 0; i < map.size() * d; ++i) {
      const double x = space.coordinates()[space.nodes_of(c)[i / d] * d + i % d];
      worst = std::max(worst, std::abs(x - points[i / d].x[i % d]));
    }
  }
  return worst;
}

void check_box_space(const Mesh& mesh, int degree, std::int64_t expected_size) {
  const int d = mesh.dimension;
  const Space space(mesh, degree, world());
  const RowMap rows(space, by_sides(mesh));
  const Halo& halo = rows.halo();
  std::vector<double> x = positions(rows);
  CHECK(space.global_size() == expected_size);
  CHECK(misplacement(space) < 1e-14);
  std::int64_t owned = 0, wrong_parts = 0;
  for (int row = 0; row < rows.size(); ++row) {
    const int part = row < halo.size() ? -1 : rows.fixed_parts()[row - halo.size()];
    wrong_parts += part != side_of(&x[row * d], d);
    owned += rows.owns(row);
  }
  CHECK(wrong_parts == 0);
  CHECK(world().sum(owned) == expected_size);

  std::fill(x.begin() + halo.owned() * d, x.begin() + halo.size() * d, -1);
  halo.update(x.data(), d);
  CHECK(x == positions(rows));
}

}  // namespace

TEST_CASE("The unit cube has volume 1 and outward normals in every dimension") {
  for (int d = 1; d <= max_dimension; ++d) {
    const auto [volume, outflow] =
        measure(unit_box(std::vector<std::int64_t>(d, d < 4 ? 3 : 1), Comm()));
    CHECK(volume == Approx(1).epsilon(1e-12));
    CHECK(outflow == Approx(d).epsilon(1e-12));
  }
}

TEST_CASE("Curved cells give the volume of the ball, and obey the divergence theorem") {
  for (const int d : {2, 3}) {
    const auto [volume, outflow] = measure(unit_ball(d, 4, 4, Comm()));
    CHECK(volume == Approx(d == 2 ? M_PI : 4 * M_PI / 3).epsilon(2e-5));
    CHECK(outflow == Approx(d * volume).epsilon(1e-12));
  }
}

TEST_CASE("A box has the nodes of a finer grid, each fixed by the lowest side that it lies on") {
  const std::vector<std::vector<std::int64_t>> boxes = {
      {1}, {7}, {1, 1}, {5, 3}, {3, 2, 2}, {2, 1, 1, 2}, {1, 1, 1, 1, 1, 1}};
  for (const auto& cells : boxes) {
    const Mesh mesh = unit_box(cells);
    for (int k = 1; k <= (cells.size() <= 3 ? max_degree : max_degree_beyond_3d); ++k) {
      CAPTURE(cells, k);
      std::int64_t size = 1;
      for (const std::int64_t count : cells) size *= k * count + 1;
      check_box_space(mesh, k, size);
    }
  }
}

TEST_CASE("In 1D the free nodes follow x") {
  const Mesh mesh = unit_box({9});
  const Space space(mesh, 4, world());
  const RowMap rows(space, by_sides(mesh));
  const std::vector<double> x = positions(rows);
  CHECK(std::is_sorted(x.begin(), x.begin() + rows.halo().owned()));
}

TEST_CASE("Public numbers start with the vertices, and do not depend on the ranks") {
  for (const int d : {2, 3}) {
    for (const int k : {1, 2, 4}) {
      CAPTURE(d, k);
      const Mesh part = unit_ball(d, 2, k), whole = unit_ball(d, 2, k, Comm());
      const Space space(part, k, world());
      const Space serial(whole, k, Comm());
      CHECK(misplacement(space) < 1e-14);

      const std::vector<double> all = space.gather(space.coordinates().data(), d, true);
      CHECK_THAT(
          all,
          Catch::Matchers::Approx(serial.gather(serial.coordinates().data(), d)).margin(1e-14));
      CHECK(space.localise(all.data(), d) == space.coordinates());
      CHECK(space.gather(space.coordinates().data(), d) ==
            (world().rank() == 0 ? all : std::vector<double>()));
      bool vertices_first = true;
      for (int v = 0; v < part.vertex_count(); ++v) {
        vertices_first = vertices_first &&
                         space.public_numbers()[space.vertex_nodes()[v]] == part.vertex_ids[v] &&
                         all[part.vertex_ids[v] * d] == part.vertex(v)[0];
      }
      CHECK(vertices_first);
    }
  }
}

TEST_CASE("The fixed nodes of a ball lie on the sphere") {
  const Mesh mesh = unit_ball(3, 2, 3);
  const Space space(mesh, 3, world());
  RowRules rules;
  for (const Facet& facet : mesh.facets) rules.fixed.emplace_back(facet, 0);
  const RowMap rows(space, {rules});
  int wrong = 0;
  for (int node = 0; node < space.size(); ++node) {
    const double* x = &space.coordinates()[node * 3];
    wrong += (std::abs(std::hypot(x[0], x[1], x[2]) - 1) < 1e-13) !=
             (rows.row(node, 0) >= rows.halo().size());
  }
  CHECK(wrong == 0);
}
