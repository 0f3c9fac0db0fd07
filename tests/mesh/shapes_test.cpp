#include "lib/mesh/box.h"
#include "lib/mesh/build.h"
#include "lib/mesh/part.h"
#include "lib/mesh/size.h"
#include "tests/mesh/inspect.h"

using namespace paraflux;
using namespace paraflux::testing;
using Catch::Contains;

namespace {

const double pi = std::acos(-1.0);

Mesh box(const std::vector<std::int64_t>& cells, int refine = 0, int degree = 1) {
  MeshSettings settings;
  settings.cells = cells;
  settings.lower.assign(cells.size(), -1);
  settings.upper.assign(cells.size(), 2);
  settings.refine = refine;
  return build_mesh(settings, degree, Comm());
}

Mesh ball(int dimension, int cells, int degree, double radius = 1, int refine = 0) {
  MeshSettings settings;
  settings.kind = MeshSettings::Kind::ball;
  settings.dimension = dimension;
  settings.cells = {cells};
  settings.radius = radius;
  settings.refine = refine;
  return build_mesh(settings, degree, Comm());
}

/// All that a mesh says about one cell, in terms that do not depend on the ranks.
Numbers describe(const Mesh& mesh, int cell) {
  Numbers facts = {static_cast<double>(mesh.cell_origins[cell])};
  for (const int v : vertices_of(mesh, cell)) facts.push_back(mesh.vertex_ids[v]);
  const std::vector<LatticePoint> points = lattice(mesh.dimension, mesh.geometry_degree);
  for (std::size_t n = 0; n < points.size(); ++n) {
    for (const double x : node_of(mesh, cell, points, n)) facts.push_back(x);
  }
  for (const Group& group : mesh.facet_groups) {
    facts.push_back(-1);
    for (const int f : group.members) {
      if (mesh.facets[f].cell == cell) facts.push_back(mesh.facets[f].side);
    }
  }
  return facts;
}

void check_parts(const Mesh& whole, const std::vector<Mesh>& parts) {
  std::vector<std::set<int>> owners(whole.vertex_count());  // by id, as all the ranks see them
  for (const Mesh& part : parts) {
    for (int v = 0; v < part.vertex_count(); ++v) {
      owners[part.vertex_ids[v]].insert(part.vertex_owners[v]);
    }
  }
  REQUIRE(std::all_of(owners.begin(), owners.end(), [](auto& o) { return o.size() == 1; }));
  for (int rank = 0; rank < static_cast<int>(parts.size()); ++rank) {
    const Mesh& part = parts[rank];
    std::map<std::int64_t, Numbers> expected, found;
    for (int c = 0; c < whole.cell_count(); ++c) {
      for (const int v : vertices_of(whole, c)) {
        if (owners[whole.vertex_ids[v]].count(rank) > 0)
          expected[whole.cell_ids[c]] = describe(whole, c);
      }
    }
    for (int c = 0; c < part.cell_count(); ++c) found[part.cell_ids[c]] = describe(part, c);
    CHECK((found == expected));
    CHECK(std::set<int>(part.cells.begin(), part.cells.end()).size() == part.vertex_ids.size());
    CHECK(list_groups(part.facet_groups) == list_groups(whole.facet_groups));
    CHECK(part.global_cells == whole.global_cells);
    CHECK(part.upper == whole.upper);
  }
}

}  // namespace

TEST_CASE("A box is filled by d! simplices a grid cell, and has its 2d sides") {
  std::vector<std::int64_t> cells;
  std::int64_t simplices = 1;
  for (const int n : {3, 2, 2, 1, 1, 1}) {
    cells.push_back(n);
    const auto d = static_cast<int>(cells.size());
    simplices *= n * d;
    const Mesh mesh = box(cells);
    CAPTURE(d);
    CHECK(mesh.cell_count() == simplices);
    CHECK(volume(mesh) == Approx(std::pow(3, d)));
    if (d < 6) check_whole(mesh);
    for (int side = 0; side < 2 * d; ++side) {
      const std::string name = fmt::format("x{}{}", side / 2 + 1, side % 2 == 0 ? "min" : "max");
      CHECK(area(mesh, name) == Approx(std::pow(3, d - 1)));
      std::set<double> planes;
      for (const int f : find_group(mesh.facet_groups, name)->members) {
        for (const int v : vertices_of(mesh, mesh.facets[f].cell, mesh.facets[f].side)) {
          planes.insert(mesh.vertex(v)[side / 2]);
        }
      }
      CHECK(planes == std::set<double>{side % 2 == 0 ? -1.0 : 2.0});
    }
  }
}

TEST_CASE("A box counts its vertices along x first") {
  CHECK(box({1, 1}).coordinates == Numbers{-1, -1, 2, -1, -1, 2, 2, 2});
  CHECK(box({1, 1}).cells == std::vector<int>{0, 1, 3, 0, 2, 3});
}

TEST_CASE("Refining a box or a ball doubles its cells along each line") {
  CHECK(box({3, 2}, 2).coordinates == box({12, 8}).coordinates);
  CHECK(ball(2, 2, 3, 1, 1).curved_nodes == ball(2, 4, 3).curved_nodes);
}

TEST_CASE("The blocks of a box make up the whole, also when a rank gets nothing") {
  const std::vector<Box> boxes = {{{2}, {0}, {1}},
                                  {{9}, {0}, {1}},
                                  {{5, 4}, {0, 1}, {1, 3}},
                                  {{1, 1}, {0, 0}, {1, 1}},
                                  {{2, 2, 2}, {0, 0, 0}, {1, 1, 1}}};
  for (const Box& shape : boxes) {
    for (const int ranks : {2, 3, 4, 12}) {
      std::vector<Mesh> parts(ranks);
      for (int rank = 0; rank < ranks; ++rank) parts[rank] = make_box(shape, rank, ranks);
      check_parts(make_box(shape, 0, 1), parts);
    }
  }
}

TEST_CASE("A rank's part of a mesh is the cells around its vertices") {
  Mesh whole = ball(2, 4, 3);
  for (int v = 0; v < whole.vertex_count(); ++v) {
    whole.vertex_owners[v] = whole.vertex(v)[0] > 0.2 ? 3 : whole.vertex(v)[1] > 0 ? 1 : 0;
  }
  std::vector<Mesh> parts(4);
  for (int rank = 0; rank < 4; ++rank) parts[rank] = extract_part(whole, rank);
  CHECK(parts[2].cell_count() == 0);
  check_parts(whole, parts);
}

TEST_CASE("A ball is conforming and well shaped, with its boundary nodes on the sphere") {
  for (int d = 1; d <= 3; ++d) {
    for (const int cells : {1, 3}) {
      CAPTURE(d, cells);
      const Mesh mesh = ball(d, cells, 3, 2.5);
      check_whole(mesh);
      CHECK(worst_quality(mesh) > 0.6);
      CHECK(find_group(mesh.facet_groups, "boundary")->members.size() == mesh.facets.size());
      const std::vector<LatticePoint> points = lattice(d, mesh.geometry_degree);
      double miss = 0, nearest = 1;
      for (const Facet& facet : mesh.facets) {
        for (std::size_t n = 0; n < points.size(); ++n) {
          const Numbers x = node_of(mesh, facet.cell, points, n);
          const double r = std::sqrt(std::inner_product(x.begin(), x.end(), x.begin(), 0.0));
          if (points[n][facet.side] == 0) miss = std::max(miss, std::abs(r - 2.5));
        }
      }
      for (int v = 0; v < mesh.vertex_count(); ++v) {
        const double* x = mesh.vertex(v);
        nearest = std::min(nearest, std::inner_product(x, x + d, x, 0.0));
      }
      CHECK(miss < 1e-14);
      CHECK(nearest == 0);
    }
  }
}

TEST_CASE("Only cells with an edge on the sphere are curved, and none at degree 1") {
  CHECK(ball(2, 5, 2).curved_nodes.size() == 30 * 6 * 2);
  CHECK(ball(3, 2, 1).curved.empty());
}

TEST_CASE("The volume of a ball converges with order k + 1 at least") {
  for (int degree = 1; degree <= 4; ++degree) {
    for (const int d : {2, 3}) {
      const double exact = d == 2 ? pi : 4 * pi / 3;
      const int n = d == 2 ? 4 : 2;
      const double coarse = volume(ball(d, n, degree)) - exact;
      const double fine = volume(ball(d, 2 * n, degree)) - exact;
      CAPTURE(d, degree, coarse, fine);
      CHECK(std::log2(std::abs(coarse / fine)) > degree + 0.7);
    }
  }
}

// Ciarlet and Raviart's condition for isoparametric elements of full order.
TEST_CASE("The m-th differences of a curved cell's nodes fall like h^m") {
  const std::vector<LatticePoint> points = lattice(2, 4);
  const auto largest = [&](const Mesh& mesh, int m) {
    double most = 0;
    for (int c = 0; c < mesh.cell_count(); ++c) {
      for (int to = 1; to <= 2 && mesh.is_curved(c); ++to) {  // along a line through the inside
        double difference = 0, binomial = 1;
        for (int i = 0; i <= m; ++i) {
          LatticePoint point = {m - i, 4 - m, 4 - m};
          point[to] = i;
          const auto node = std::find(points.begin(), points.end(), point) - points.begin();
          difference += binomial * node_of(mesh, c, points, node)[0];
          binomial *= static_cast<double>(i - m) / (i + 1);
        }
        most = std::max(most, std::abs(difference));
      }
    }
    return most;
  };
  const Mesh coarse = ball(2, 8, 4), fine = ball(2, 16, 4);
  for (const int m : {2, 3}) CHECK(std::log2(largest(coarse, m) / largest(fine, m)) > m - 0.1);
}

TEST_CASE("The vertices of a cell lie within two fronts of each other") {
  const Mesh mesh = ball(2, 20, 1);
  int band = 0;
  for (int c = 0; c < mesh.cell_count(); ++c) {
    const auto [low, high] = std::minmax_element(mesh.cell(c), mesh.cell(c) + 3);
    band = std::max(band, *high - *low);
  }
  CHECK(band <= 2 * 41);  // a diameter has 41 vertices; the outer ring, 120
}

TEST_CASE("A mesh that cannot fit is refused with an estimate") {
  CHECK_THAT(refusal([] {
               box({1000000, 1000000});
             }),
             Contains("mesh.cells") && Contains("2e+12 cells") && Contains("GB"));
  CHECK_THAT(refusal([] { box({4, 4}, 40); }), Contains("mesh.refine") && Contains("GB"));
  CHECK_THAT(refusal([] { box({4}, 2000000000); }), Contains("GB"));
  CHECK_THAT(refusal([] { box(std::vector<std::int64_t>(6, INT64_MAX)); }), Contains("GB"));
  CHECK_THAT(refusal([] { ball(3, 100000, 2); }), Contains("GB"));
  CHECK(estimate_bytes({2, 1, 2e6}) == Approx(1.5e9).epsilon(0.05));
  CHECK(estimate_bytes({3, 1, 6e6}) == Approx(2.5e9).epsilon(0.05));
}

TEST_CASE("A shape that cannot be meshed is refused by its key") {
  CHECK_THAT(refusal([] { box({0}); }), Contains("mesh.cells"));
  CHECK_THAT(refusal([] { box({1, 1, 1, 1, 1, 1, 1}); }), Contains("1 to 6"));
  CHECK_THAT(refusal([] { ball(4, 2, 1); }), Contains("mesh.dimension"));
  CHECK_THAT(refusal([] { ball(3, 2, 1, 1e-200); }), Contains("mesh.radius"));
}

TEST_CASE("Groups are found by any name, and listed with all") {
  const std::vector<Group> groups = {{{"wall", "7"}, {}}, {{"7", "8"}, {}}, {{"9"}, {}}};
  CHECK(find_group(groups, "wall") == groups.data());
  CHECK(find_group(groups, "7") == &groups[1]);
  CHECK(find_group(groups, "8") == &groups[1]);
  CHECK(find_group(groups, "Wall") == nullptr);
  CHECK(list_groups(groups) == "wall (7), 7 (8), 9");
  CHECK(list_groups({}) == "none");
  CHECK(list_groups(box({1}).facet_groups) == "xmin (x1min), xmax (x1max)");
}

TEST_CASE("Planes are exact, and each interval between them has as many cells") {
  MeshSettings settings;
  settings.cells = {2, 1};
  settings.upper = {0.7, 1};
  settings.planes = {{0, 0.1, 0.3, 0.7}, {}};
  const Mesh mesh = build_mesh(settings, 1, Comm());
  check_whole(mesh);
  Numbers x(7);
  for (int v = 0; v < 7; ++v) x[v] = mesh.vertex(v)[0];
  CHECK_THAT(x, Catch::Matchers::Approx(Numbers{0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7}));
  CHECK((x[2] == 0.1 && x[4] == 0.3));
  settings.refine = 1;
  CHECK(build_mesh(settings, 1, Comm()).cell_count() == 12 * 2 * 2);
  settings.planes[0][1] = 0.3 - 1e-16;
  CHECK_THAT(refusal([&] { build_mesh(settings, 1, Comm()); }),
             Contains("mesh.x: double precision"));
}

TEST_CASE("With a symmetry the axis is no boundary, and x must be fit for a radius") {
  MeshSettings settings;
  settings.cells = {2, 2};
  settings.symmetry = Symmetry::cylindrical;
  const auto build = [&] { return build_mesh(settings, 1, Comm()); };
  CHECK(area(build()) == Approx(3));
  settings.lower = {0.5, 0};
  CHECK(area(build()) == Approx(3));
  settings.periodic_axes = {1};
  CHECK(area(build()) == Approx(2));
  settings.periodic_axes = {0};
  CHECK_THAT(refusal(build), Contains("mesh.periodic") && Contains("radius"));
  settings.lower = {-0.5, 0};
  CHECK_THAT(refusal(build), Contains("mesh.symmetry") && Contains("x = -0.5"));
  settings.symmetry = Symmetry::spherical;
  CHECK_THAT(refusal(build), Contains("mesh.symmetry: the mesh has 2 dimensions"));
}
