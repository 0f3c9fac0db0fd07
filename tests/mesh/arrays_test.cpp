#include <random>

#include "lib/mesh/build.h"
#include "lib/mesh/shape.h"
#include "tests/mesh/inspect.h"

using namespace paraflux;
using namespace paraflux::testing;
using Catch::Contains;

namespace {

Mesh build(const MeshArrays& arrays, int refine = 0) {
  MeshSettings settings;
  settings.kind = MeshSettings::Kind::arrays;
  settings.arrays = std::make_shared<const MeshArrays>(arrays);
  settings.refine = refine;
  return build_mesh(settings, 2, Comm());
}

MeshArrays arrays_of(int dimension, Numbers coordinates, int width,
                     std::vector<std::int64_t> cells) {
  MeshArrays arrays;
  arrays.dimension = dimension;
  arrays.coordinates = std::move(coordinates);
  arrays.vertices_per_cell = width;
  arrays.cells = std::move(cells);
  return arrays;
}

MeshArrays square() {
  MeshArrays arrays = arrays_of(2, {1, 1, 0, 0, 0, 1, 1, 0}, 3, {0, 1, 2, 3, 0, 1});
  arrays.cell_tags = {7, 0};
  arrays.vertices_per_facet = 2;
  arrays.facets = {3, 1, 0, 3, 1, 0};
  arrays.facet_tags = {1, 1, 2};
  return arrays;
}

/// The cube [0, n]^3 in hexahedra, with its inner vertices moved at random by up to `jitter`.
MeshArrays hexahedra(int n, double jitter, std::mt19937& random) {
  const int m = n + 1;
  MeshArrays arrays = arrays_of(3, {}, 8, {});
  for (int v = 0; v < m * m * m; ++v) {
    const std::array<int, 3> index = {v % m, v / m % m, v / (m * m)};
    for (const int i : index) {
      const double shift = jitter * (static_cast<double>(random()) / 0x80000000U - 1);
      arrays.coordinates.push_back(i % n == 0 ? i : i + shift);
    }
    if (std::count(index.begin(), index.end(), n) > 0) continue;
    for (const int base : {v, v + m * m}) {
      arrays.cells.insert(arrays.cells.end(), {base, base + 1, base + m + 1, base + m});
    }
  }
  return arrays;
}

}  // namespace

TEST_CASE("A host's vertices keep their numbers, and its tags become groups") {
  const MeshArrays arrays = square();
  for (const int refine : {0, 2}) {
    const Mesh mesh = build(arrays, refine);
    check_whole(mesh);
    Numbers by_id(mesh.coordinates.size());
    for (int v = 0; v < mesh.vertex_count(); ++v) {
      std::copy_n(mesh.vertex(v), 2, &by_id[2 * mesh.vertex_ids[v]]);
    }
    CHECK(Numbers(by_id.begin(), by_id.begin() + 8) == arrays.coordinates);
    CHECK(list_groups(mesh.cell_groups) == "0, 7");
    for (const int c : find_group(mesh.cell_groups, "7")->members) CHECK(mesh.cell_origins[c] == 0);
    CHECK(volume(mesh, "7") == Approx(0.5));
    CHECK(area(mesh, "1") == Approx(2));
    CHECK(area(mesh, "2") == Approx(std::sqrt(2)));
  }
}

TEST_CASE("In one dimension tagged points are facets, and vertices are sorted") {
  MeshArrays arrays = arrays_of(1, {3, 0, 1}, 2, {0, 2, 1, 2});
  arrays.vertices_per_facet = 1;
  arrays.facets = {0};
  arrays.facet_tags = {5};
  const Mesh mesh = build(arrays, 1);
  check_whole(mesh);
  CHECK(mesh.coordinates == Numbers{0, 0.5, 1, 2, 3});
  const Facet& end = mesh.facets[mesh.facet_groups.at(0).members.at(0)];
  CHECK(vertices_of(mesh, end.cell, end.side) == std::vector<int>{4});
}

TEST_CASE("A host's second-order cell is curved") {
  const Mesh mesh =
      build(arrays_of(2, {0, 0, 1, 0, 0, 1, 0.5, -0.3, 0.5, 0.5, 0, 0.5}, 6, {0, 1, 2, 3, 4, 5}));
  CHECK(mesh.global_vertices == 3);
  CHECK(volume(mesh) == Approx(0.5 + 2.0 / 3 * 0.3));
  CHECK(mesh.lower[1] == Approx(-0.3));
}

TEST_CASE("A quadrilateral is cut along its better diagonal, and may be collapsed") {
  for (const double side : {-1.0, 1.0}) {
    const Mesh dart = build(arrays_of(2, {0, 0, 3 * side, 0, side, 1, 0, 3}, 4, {0, 1, 2, 3}));
    CHECK(dart.cell_count() == 2);
    CHECK(volume(dart) == Approx(3));
  }
  const Mesh house =
      build(arrays_of(2, {0, 0, 1, 0, 1, 1, 0, 1, 0.5, 2}, 4, {0, 1, 2, 3, 3, 2, 4, 4}));
  CHECK(house.cell_count() == 3);
  CHECK(volume(house) == Approx(1.5));
}

TEST_CASE("Distorted hexahedra fill their domain, with new vertices only where needed") {
  std::mt19937 random(1);
  CHECK(build(hexahedra(4, 0.1, random)).cell_count() == 6 * 64);
  MeshArrays arrays = hexahedra(6, 0.42, random);
  arrays.vertices_per_facet = 4;
  for (std::size_t i = 0; i < arrays.cells.size(); i += 8) {  // the bottom of each cell
    arrays.facets.insert(arrays.facets.end(), &arrays.cells[i], &arrays.cells[i + 4]);
    arrays.facet_tags.push_back(1);
  }
  const Mesh mesh = build(arrays);
  check_whole(mesh);
  CHECK(mesh.facet_groups.at(0).members.size() > 2 * 216UL);  // some are cut in four
  CHECK(mesh.cell_count() < 12 * 216);
  CHECK(volume(mesh) == Approx(216));
  CHECK(area(mesh) == Approx(216));

  std::swap(arrays.cells[8 * 100UL], arrays.cells[8 * 100UL + 6]);
  CHECK_THAT(refusal([&] { build(arrays); }), Contains("cell 100 (counted from 0) is inverted"));
}

TEST_CASE("Distorted hexahedra of second order join without gaps") {
  std::mt19937 random(1);
  const MeshArrays linear = hexahedra(6, 0.42, random);
  MeshArrays arrays = arrays_of(3, linear.coordinates, 20, {});
  std::map<std::pair<std::int64_t, std::int64_t>, std::int64_t> middles;
  for (std::size_t i = 0; i < linear.cells.size(); i += 8) {
    const std::int64_t* corners = &linear.cells[i];
    arrays.cells.insert(arrays.cells.end(), corners, corners + 8);
    for (const auto& [a, b] : type_with_nodes(3, 20)->shape->edges) {
      const auto [entry, is_new] =
          middles.emplace(std::minmax(corners[a], corners[b]), arrays.coordinates.size() / 3);
      arrays.cells.push_back(entry->second);
      for (int k = 0; k < 3 && is_new; ++k) {
        arrays.coordinates.push_back(
            (linear.coordinates[3 * corners[a] + k] + linear.coordinates[3 * corners[b] + k]) / 2);
      }
    }
  }
  // This bends the edges, and leaves the domain as it is.
  for (std::size_t i = 0; i < arrays.coordinates.size(); i += 3) {
    double* x = &arrays.coordinates[i];
    x[0] += 1e-4 * x[0] * (6 - x[0]) * x[1] * x[2];
  }
  const Mesh mesh = build(arrays);
  check_whole(mesh);
  CHECK(mesh.geometry_degree == 2);
  CHECK(mesh.global_vertices > 343);
  CHECK(volume(mesh) == Approx(216).epsilon(1e-10));
}

TEST_CASE("Very thin cells and extreme units are not taken for degenerate ones") {
  CHECK(build(arrays_of(2, {0, 0, 1e3, 0, 0, 1e-9}, 3, {0, 1, 2})).cell_count() == 1);
  CHECK(build(arrays_of(2, {5e6, 5e6, 5e6 + 0.01, 5e6, 5e6, 5e6 + 0.01}, 3, {0, 1, 2}))
            .cell_count() == 1);
  CHECK(build(arrays_of(3, {0, 0, 0, 1e-20, 0, 0, 0, 1e-20, 0, 0, 0, 1e-20}, 4, {0, 1, 2, 3}))
            .cell_count() == 1);
}

TEST_CASE("Faulty arrays are refused by the number of the cell, facet or vertex") {
  const auto fault = [](const std::function<void(MeshArrays&)>& change) {
    MeshArrays arrays = square();
    change(arrays);
    return refusal([&] { build(arrays); });
  };
  CHECK_THAT(fault([](auto& a) { a.cells[4] = 4; }), Contains("cell 1") && Contains("0 to 3"));
  CHECK_THAT(fault([](auto& a) { a.coordinates[5] = NAN; }), Contains("vertex 2"));
  CHECK_THAT(fault([](auto& a) { a.coordinates.resize(10); }),
             Contains("vertex 4") && Contains("no cell"));
  CHECK_THAT(fault([](auto& a) { a.coordinates[7] = 1; }),
             Contains("cell 1") && Contains("degenerate"));
  CHECK_THAT(fault([](auto& a) { a.coordinates[7] = 2; }), Contains("overlaps"));
  CHECK_THAT(fault([](auto& a) { a.facets[3] = 0, a.facets[1] = 2; }),
             Contains("facet 0") && Contains("not a side"));
  CHECK_THAT(fault([](auto& a) { a.cell_tags.pop_back(); }), Contains("1 tags"));
  CHECK_THAT(fault([](auto& a) { a.vertices_per_cell = 5; }), Contains("3, 4, 6, 8, 9"));
  CHECK_THAT(fault([](auto& a) { a.dimension = 4; }), Contains("1, 2 or 3"));
  CHECK_THAT(fault([](auto& a) {
               a = arrays_of(1, {0, 1, 2}, 3, {0, 2, 1});
             }),
             Contains("corners first"));
  // Of the three cells of a fold, the middle one is inside out.
  CHECK_THAT(fault([](auto& a) {
               a = arrays_of(1, {0, 2, 1, 3}, 2, {0, 1, 1, 2, 2, 3});
             }),
             Contains("cell 1 (counted from 0) is inverted"));
}
