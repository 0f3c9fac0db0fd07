// Sides that count as one: merged nodes and periodic sides, on one rank and on several.
#include <random>

#include "lib/mesh/groups.h"
#include "tests/fem/meshes.h"
#include "tests/mesh/files.h"

using namespace paraflux;
using namespace paraflux::testing;
using Catch::Contains;

namespace {

MeshSettings periodic(int refine = 0, const std::vector<int>& axes = {}) {
  MeshSettings settings;
  settings.kind = MeshSettings::Kind::file;
  settings.periodic = true;
  settings.periodic_axes = axes;
  settings.refine = refine;
  return settings;
}

MeshSettings periodic_box(const std::vector<std::int64_t>& cells, const std::vector<int>& axes) {
  MeshSettings settings = periodic(0, axes);
  settings.kind = MeshSettings::Kind::box;
  settings.cells = cells;
  return settings;
}

/// Calls visit(a, b) on the pairs of vertices that the joins make equal.
template <typename Visit>
void for_each_image(const Mesh& mesh, const Visit& visit) {
  for (const Join& join : mesh.joins) {
    for (int i = 0; i <= mesh.dimension; ++i) {
      if (i != join.sides[0])
        visit(mesh.cell(join.cells[0])[i], mesh.cell(join.cells[1])[join.corners[i]]);
    }
  }
}

/// Of a mesh in the unit box: images lie one period apart, and have one class and one owner.
void check_translations(const Mesh& mesh) {
  int faults = 0;
  for_each_image(mesh, [&](int a, int b) {
    Numbers step(mesh.dimension);
    for (int i = 0; i < mesh.dimension; ++i)
      step[i] = std::abs(mesh.vertex(a)[i] - mesh.vertex(b)[i]);
    faults += std::abs(std::accumulate(step.begin(), step.end(), 0.0) - 1) > 1e-9 ||
              *std::max_element(step.begin(), step.end()) < 1 - 1e-9 ||
              mesh.vertex_classes[a] != mesh.vertex_classes[b] ||
              mesh.vertex_owners[a] != mesh.vertex_owners[b];
  });
  CHECK(faults == 0);
}

std::int64_t class_count(const Mesh& mesh) {
  return static_cast<std::int64_t>(
      std::set(mesh.vertex_classes.begin(), mesh.vertex_classes.end()).size());
}

/// Two unit squares side by side. The right one starts at `x`, and has nodes of its own.
std::string two_squares(double x, bool hanging = false) {
  std::vector<std::string> nodes = square_nodes(), cells = {"1 3 0 1 2 3 4"};
  nodes.insert(nodes.end(), {fmt::format("5 {} 0 0", x), "6 2 0 0", "7 2 1 0",
                             fmt::format("8 {} 1 0", x), fmt::format("9 {} 0.3 0", x)});
  if (hanging) cells.insert(cells.end(), {"2 3 0 5 6 7 9", "3 2 0 9 7 8"});
  if (!hanging) cells.emplace_back("2 3 0 5 6 7 8");
  return msh(nodes, cells);
}

/// One hexahedron of a ring, from `start` to a radian further, whose $Periodic lists no nodes.
std::string ring_sector(double start) {
  std::vector<std::string> nodes;
  for (int i = 0; i < 8; ++i) {
    const double r = (i + 1) % 4 < 2 ? 1 : 2, angle = start + (i % 4 < 2 ? 0 : 1);
    nodes.push_back(
        fmt::format("{} {} {} {}", i + 1, r * std::cos(angle), r * std::sin(angle), i / 4));
  }
  return msh(nodes, {"1 5 0 1 2 3 4 5 6 7 8"}) + fmt::format(
                                                     "$Periodic\n1\n2 2 1\nAffine {0} -{1} 0 0 {1} "
                                                     "{0} 0 0 0 0 1 0 0 0 0 1\n0\n$EndPeriodic\n",
                                                     std::cos(1), std::sin(1));
}

/// The ids of the cells and of the joined pairs of cells around the vertices of this rank.
std::set<std::pair<std::int64_t, std::int64_t>> surroundings(const Mesh& mesh,
                                                             const std::set<std::int64_t>& mine) {
  const auto touches = [&](int cell, int without) {
    const std::vector<int> vertices = vertices_of(mesh, cell, without);
    return std::any_of(vertices.begin(), vertices.end(),
                       [&](int v) { return mine.count(mesh.vertex_ids[v]) > 0; });
  };
  std::set<std::pair<std::int64_t, std::int64_t>> found;
  for (int c = 0; c < mesh.cell_count(); ++c) {
    if (touches(c, -1)) found.emplace(mesh.cell_ids[c], -1);
  }
  for (const Join& join : mesh.joins) {
    if (touches(join.cells[0], join.sides[0]))
      found.emplace(mesh.cell_ids[join.cells[0]], mesh.cell_ids[join.cells[1]]);
  }
  return found;
}

}  // namespace

TEST_CASE("Parts that touch or overlap without sharing nodes bring a warning") {
  for (const double x : {1.0, 1 + 1e-7, 0.7}) {
    const Mesh mesh = parse(two_squares(x));
    REQUIRE(mesh.warnings.size() == 1);
    CHECK_THAT(mesh.warnings[0], Contains("mesh.merge") && Contains("2 facets"));
  }
  CHECK(parse(two_squares(1.001)).warnings.empty());
  MeshSettings meant;
  meant.keeps_slits = true;
  CHECK(parse(two_squares(1), meant).warnings.empty());
  for (const char* name : {"plate_41", "hybrid_quadratic", "pipe_quadratic"}) {
    CHECK(parse(bytes_of(name)).warnings.empty());
  }
}

TEST_CASE("Merging joins nodes in one place, and warns of what is left") {
  MeshSettings settings;
  settings.merge = true;
  const Mesh mesh = parse(two_squares(1 + 1e-7), settings);
  check_whole(mesh);
  CHECK(area(mesh) == Approx(6));
  CHECK(mesh.warnings.empty());
  CHECK(area(parse(two_squares(1.001), settings)) > 7.9);
  CHECK_THAT(parse(two_squares(1, true), settings).warnings.at(0),
             Contains("mesh the parts together"));
  const std::string thin =
      msh({"1 0 0 0", "2 1 0 0", "3 1 1e-9 0", "4 0 1e-9 0"}, {"1 3 0 1 2 3 4"});
  CHECK(parse(thin, settings).vertex_count() == 4);
}

TEST_CASE("The joined sides of a box are no boundary") {
  for (const auto& [cells, axes, classes, walls] :
       std::vector<std::tuple<std::vector<std::int64_t>, std::vector<int>, int, int>>{
           {{5}, {0}, 5, 0},
           {{3, 1}, {1}, 4, 2},
           {{2, 3, 4}, {0, 2}, 32, 2},
           {{2, 1, 2, 2}, {0, 1, 2, 3}, 8, 0}}) {
    CAPTURE(cells);
    const Mesh mesh = build_mesh(periodic_box(cells, axes), 1, Comm());
    check_translations(mesh);
    CHECK(class_count(mesh) == classes);
    CHECK(area(mesh) == Approx(walls));
    const auto exterior = std::count_if(mesh.facets.begin(), mesh.facets.end(),
                                        [](const Facet& f) { return f.exterior; });
    CHECK(2 * mesh.joins.size() + exterior == mesh.facets.size());
  }
}

TEST_CASE("A file's periodic sides are joined in every format, and stay so when refined") {
  for (const std::string form : {"41", "41_binary", "22", "22_binary", "quartic"}) {
    for (const int refine : {0, 2}) {
      CAPTURE(form, refine);
      const Mesh mesh = parse(bytes_of("tile_" + form), periodic(refine), 1);
      check_translations(mesh);
      CHECK(mesh.warnings.empty());
      CHECK(mesh.joins.size() == 8U << refine);
      CHECK(class_count(mesh) == mesh.vertex_count() - (8 << refine) - 1);
      CHECK(area(mesh) == Approx(pi / 2).epsilon(0.03));  // the hole
      CHECK(area(mesh, "walls") == near(area(mesh)));
      CHECK(lies_on_joined_sides(mesh, *find_group(mesh.facet_groups, "left")));
    }
  }
  CHECK_THAT(parse(bytes_of("tile_41")).warnings.at(0), Contains("mesh.periodic"));
}

TEST_CASE("Sides that a rotation joins meet at the axis, and are cut alike") {
  std::vector<Mesh> meshes = {parse(bytes_of("wedge_cubic"), periodic(1), 1)};
  CHECK(area(meshes[0]) == Approx(2 * pi / 3).epsilon(0.01));  // the mantle and the two ends
  for (int start = 0; start < 6; ++start) {
    meshes.push_back(parse(ring_sector(start), periodic()));
    CHECK(meshes.back().joins.size() == 2);
  }
  for (const Mesh& mesh : meshes) {
    double miss = 0;
    for_each_image(mesh, [&](int a, int b) {
      const double *x = mesh.vertex(a), *y = mesh.vertex(b);
      miss = std::max(
          {miss, std::abs(std::hypot(x[0], x[1]) - std::hypot(y[0], y[1])), std::abs(x[2] - y[2])});
    });
    CHECK(miss < 1e-8);
  }
}

TEST_CASE("The ends of a periodic curve may be listed under its points alone") {
  const std::string old =
      msh({"1 0 0 0", "2 1 0 0", "3 1 1 0", "4 0 1 0", "5 1 0.5 0", "6 0 0.5 0"},
          {"1 3 0 1 2 5 6", "2 3 0 6 5 3 4"}) +
      "$Periodic\n3\n0 2 1\n1\n2 1\n0 3 4\n1\n3 4\n1 2 4\n1\n5 6\n$EndPeriodic\n";
  CHECK(area(parse(old, periodic())) == near(2));
  const std::string damaged = replaced(old, "5 6\n$EndP", "5\n$EndP");
  CHECK(area(parse(damaged)) == near(4));
  CHECK_THAT(refusal([&] { parse(damaged, periodic()); }), Contains("mesh.periodic: a.msh:28"));
  CHECK_THAT(refusal([&] { parse(replaced(old, "5 1 0.5", "5 1 0.6"), periodic()); }),
             Contains("mesh.periodic") && Contains("do not match"));
}

TEST_CASE("Nodes that $Periodic leaves out are paired by their places") {
  const std::string partial =
      replaced(bytes_of("tile_41"), "5\n3 4\n2 1\n12 18\n", "4\n3 4\n2 1\n");
  CHECK(parse(partial, periodic()).joins.size() == 8);
}

TEST_CASE("Axes join the opposite sides of any mesh, if they match") {
  const Mesh mesh = parse(bytes_of("tile_22"), periodic(0, {1}));
  check_translations(mesh);
  CHECK(mesh.joins.size() == 4);
  const auto fault = [](const std::vector<int>& axes) {
    return refusal([&] { parse(bytes_of("plate_41"), periodic(0, axes)); });
  };
  CHECK_THAT(fault({1}), Contains("mesh.periodic: the sides y = 0 and y = 1 do not match"));
  CHECK_THAT(fault({2}), Contains("no axis z"));
  CHECK_THAT(fault({}), Contains("has no $Periodic"));
}

TEST_CASE("A condition on a joined side is refused", "[ranks]") {
  Settings settings;
  settings.mesh = periodic_box({4, 4}, {0});
  settings.boundaries.emplace_back().name = "ymin";
  CHECK(build_mesh(settings, world()).global_cells == 32);
  settings.boundaries.emplace_back().name = "xmax";
  CHECK_THAT(refusal([&] { build_mesh(settings, world()); }),
             Contains("boundary.xmax: mesh.periodic"));
}

TEST_CASE("A rank holds all cells and joins around its vertices, and their images are its own",
          "[ranks]") {
  MeshSettings file = periodic(1);
  file.file = PARAFLUX_SOURCE_DIR "/tests/mesh/data/tile_quartic.msh";
  for (const MeshSettings& settings :
       {file, periodic_box({7}, {0}), periodic_box({2}, {0}), periodic_box({7, 6}, {0, 1}),
        periodic_box({3, 9, 2}, {1, 2})}) {
    CAPTURE(settings.cells);
    const Mesh whole = build_mesh(settings, 3, Comm()), part = build_mesh(settings, 3, world());
    std::set<std::int64_t> mine;
    for (int v = 0; v < part.vertex_count(); ++v) {
      if (part.vertex_owners[v] == world().rank()) mine.insert(part.vertex_ids[v]);
    }
    double size = 0;
    for (int c = 0; c < part.cell_count(); ++c) {
      if (part.cell_owner(c) == world().rank()) size += CellSizes(part)(c);
    }
    check_translations(part);
    CHECK(world().sum(static_cast<std::int64_t>(mine.size())) == whole.global_vertices);
    CHECK(world().sum(size) == near(volume(whole)));
    CHECK((surroundings(part, mine) == surroundings(whole, mine)));
    CHECK(list_groups(part.facet_groups) == list_groups(whole.facet_groups));
  }
}

TEST_CASE("A damaged periodic file is refused by name, or joins only facets that exist") {
  std::mt19937 random(11);
  MeshSettings settings = periodic(1);
  settings.merge = true;
  for (const char* name : {"tile_22", "tile_41_binary", "wedge_cubic"}) {
    const std::string good = bytes_of(name);
    const std::size_t section = good.find("$Periodic");
    int faults = 0;
    for (int trial = 0; trial < 200; ++trial) {
      std::string bad = good;
      const std::size_t first = trial % 2 == 0 ? section : 0;
      bad[first + random() % (bad.size() - first)] = static_cast<char>('0' + random() % 10);
      const std::string message = refusal([&] {
        const Mesh mesh = parse(bad, settings, 3);
        for_each_image(mesh, [&](int a, int b) {
          faults += mesh.vertex_classes.at(a) != mesh.vertex_classes.at(b);
        });
      });
      faults += message != "no refusal" && message.find("a.msh") == std::string::npos;
    }
    CAPTURE(name);
    CHECK(faults == 0);
  }
}
