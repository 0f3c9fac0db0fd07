#include <cstring>
#include <filesystem>
#include <random>

#include "lib/mesh/build.h"
#include "tests/mesh/files.h"

using namespace paraflux;
using namespace paraflux::testing;
using Catch::Contains;

namespace {

/// The cells as sets of points, to compare meshes whatever their numbering.
std::set<std::set<Numbers>> geometry_of(const Mesh& mesh) {
  std::set<std::set<Numbers>> cells;
  for (int c = 0; c < mesh.cell_count(); ++c) {
    std::set<Numbers> corners;
    for (const int v : vertices_of(mesh, c)) {
      Numbers x(mesh.vertex(v), mesh.vertex(v) + mesh.dimension);
      for (double& value : x) value = std::round(value * 1e8);
      corners.insert(x);
    }
    cells.insert(corners);
  }
  return cells;
}

void check_plate(const Mesh& mesh) {
  check_whole(mesh);
  CHECK(mesh.curved.empty());
  CHECK(list_groups(mesh.cell_groups) == "left (5), all (6)");
  CHECK(list_groups(mesh.facet_groups) == "outer wall (2), bottom (3), 4");
  CHECK(list_groups(mesh.vertex_groups) == "origin (1)");
  CHECK(volume(mesh) == near(2));
  CHECK(volume(mesh, "left") == near(1));
  CHECK(volume(mesh, "6") == near(2));
  CHECK(area(mesh) == near(6));
  CHECK(area(mesh, "outer wall") == near(6));
  CHECK(area(mesh, "bottom") == near(2));
  CHECK(area(mesh, "4") == near(1));
  const std::vector<int>& origin = mesh.vertex_groups.at(0).members;
  REQUIRE(origin.size() == 1);
  CHECK(std::hypot(mesh.vertex(origin[0])[0], mesh.vertex(origin[0])[1]) == 0);
}

}  // namespace

TEST_CASE("Every way of saving a mesh gives the same cells and overlapping groups") {
  const auto expected = geometry_of(parse(bytes_of("plate_41")));
  for (const std::string form : {"41", "41_binary", "41_all", "41_partitioned", "41_quadratic",
                                 "22", "22_binary", "22_parametric", "22_incomplete"}) {
    CAPTURE(form);
    const Mesh mesh = parse(bytes_of("plate_" + form));
    check_plate(mesh);
    CHECK((geometry_of(mesh) == expected));
  }
}

TEST_CASE("A file whose elements are in no group has no groups") {
  const Mesh mesh = parse(bytes_of("plate_22_all"));
  CHECK(volume(mesh) == near(2));
  CHECK(area(mesh) == near(6));
  CHECK(mesh.cell_groups.size() + mesh.facet_groups.size() + mesh.vertex_groups.size() == 0);
}

TEST_CASE("Hexahedra, prisms, pyramids and tetrahedra are split without cracks") {
  for (const std::string form : {"linear", "quadratic", "incomplete"}) {
    for (const int refine : {0, 1}) {
      CAPTURE(form, refine);
      const Mesh mesh = parse(bytes_of("hybrid_" + form), 2, refine);
      check_whole(mesh);
      CHECK(mesh.curved.empty());
      CHECK(volume(mesh, "low") == near(2));
      CHECK(volume(mesh, "high") == near(2));
      CHECK(area(mesh) == near(16));  // a crack would add to it
      CHECK(area(mesh, "skin") == near(16));
      CHECK(area(mesh, "deck") == near(2));
      CHECK(find_group(mesh.vertex_groups, "rim")->members.size() == (refine == 0 ? 3 : 5));
    }
  }
}

TEST_CASE("Curved hexahedra and prisms keep their shape when split and refined") {
  // Each arc of 30 degrees is a parabola, which adds 2/3 chord times height to a triangle.
  const double sector =
      std::sin(pi / 6) / 2 + 4.0 / 3 * std::sin(pi / 12) * (1 - std::cos(pi / 12));
  for (const std::string form : {"quadratic", "incomplete"}) {
    for (const int refine : {0, 1}) {
      CAPTURE(form, refine);
      const Mesh mesh = parse(bytes_of("pipe_" + form), 2, refine);
      check_whole(mesh);
      CHECK(volume(mesh) == Approx(9 * sector).epsilon(1e-8));
    }
  }
}

TEST_CASE("At degree 1 cells are straight, but new vertices lie on the curved boundary") {
  const Mesh mesh = parse(bytes_of("pipe_quadratic"), 1, 1);
  CHECK(mesh.curved.empty());
  CHECK(mesh.geometry_degree == 1);
  CHECK(volume(mesh) == Approx(3 * 6 * std::sin(pi / 12) / 2).epsilon(1e-3));
}

TEST_CASE("Refinement keeps all groups, and each cell's origin") {
  const Mesh coarse = parse(bytes_of("plate_22")), fine = parse(bytes_of("plate_22"), 2, 2);
  check_plate(fine);
  CHECK(fine.cell_count() == 16 * coarse.cell_count());
  CHECK(fine.global_origins == coarse.cell_count() - 4);  // four quadrilaterals were split
  Numbers balance(fine.global_origins);
  for (const Mesh* mesh : {&coarse, &fine}) {
    const CellSizes size(*mesh);
    for (int c = 0; c < mesh->cell_count(); ++c) {
      balance.at(mesh->cell_origins[c]) += mesh == &fine ? size(c) : -size(c);
    }
  }
  for (const double rest : balance) CHECK(std::abs(rest) < 1e-14);
}

TEST_CASE("Tetrahedra get no worse with repeated refinement") {
  const std::string text =
      msh({"1 0 0 0", "2 1 0.1 0", "3 0.8 0.5 0.1", "4 0.1 0.3 1.4"}, {"1 4 0 1 2 3 4"});
  CHECK(worst_quality(parse(text, 1, 4)) >= 0.999 * worst_quality(parse(text, 1, 1)));
}

TEST_CASE("Clockwise cells and unused, unsorted, sparse node numbers give the same mesh") {
  const Mesh plain = parse(msh(square_nodes(), {"1 3 0 1 2 3 4"}));
  const Mesh odd = parse(msh({"90000000000 0 0 0", "7 5 5 5", "12 1 1 0", "3 1 0 0", "40 0 1 0"},
                             {"8 3 0 3 90000000000 40 12"}));
  CHECK((geometry_of(odd) == geometry_of(plain)));
  check_whole(odd);
  Numbers by_id(8);
  for (int v = 0; v < 4; ++v) std::copy_n(odd.vertex(v), 2, &by_id[2 * odd.vertex_ids[v]]);
  CHECK(by_id == Numbers{1, 0, 1, 1, 0, 1, 0, 0});
  CHECK(volume(parse(msh(square_nodes(), {"1 2 0 1 2 3", "2 2 0 1 4 3"}))) == near(1));
}

TEST_CASE("Constant coordinates are dropped, and a true surface is refused") {
  const Mesh plane = parse(msh({"1 0 7 0", "2 2 7 0", "3 0 7 3"}, {"1 2 0 1 2 3"}));
  CHECK(plane.upper == Numbers{2, 3});
  const Mesh line = parse(msh({"1 1 1 5", "2 1 1 -1", "3 1 1 2"}, {"1 1 0 1 3", "2 1 0 2 3"}));
  CHECK(line.coordinates == Numbers{-1, 2, 5});
  CHECK(line.vertex_ids == std::vector<std::int64_t>{1, 2, 0});
  CHECK(plane.warnings.empty());
  CHECK_THAT(fault_in(msh({"1 0 0 0", "2 1 0 0", "3 1 1 0.01", "4 0 1 0"},
                          {"1 2 0 1 2 3", "2 2 0 1 3 4"})),
             Contains("curved surfaces") && Contains("Physical Volume"));
  CHECK_THAT(fault_in(msh(square_nodes(), {"1 1 0 1 2", "2 1 0 2 3"})),
             Contains("Physical Surface"));
}

TEST_CASE("Text as other systems save it gives the same mesh") {
  const std::string clean = bytes_of("plate_41");
  std::string wide = "\xFF\xFE";
  for (const char c : clean) wide += {c, '\0'};
  check_plate(parse(wide));
  check_plate(parse("\xEF\xBB\xBF" + replaced(clean, "\n", " \r\n\r\n")));
  check_plate(parse(replaced(clean, "\n2 1 0\n", "\n+0.2D+01\t1.d0 0\n")));
  check_plate(parse("$Comments\n$Nodes\n$EndComments\n" + clean + "$NodeData\n1\n$EndNodeData"));
  for (const char* form : {"plate_41", "plate_41_binary"}) {
    const Mesh mesh = parse(replaced(bytes_of(form), "left", "b\xE9ton"));
    CHECK(volume(mesh, "béton") == near(1));
  }
}

TEST_CASE("Big-endian files are read, with sizes of 4 or 8 bytes") {
  const auto pack = [](const std::vector<std::uint64_t>& values, int width) {
    std::string bytes;
    for (const std::uint64_t value : values) {
      for (int i = width - 1; i >= 0; --i) bytes += static_cast<char>(value >> (8 * i));
    }
    return bytes;
  };
  const std::uint64_t two = std::uint64_t{1} << 62;  // the bits of 2.0
  const std::string a = pack({0, 0, 0}, 8), b = pack({two, 0, 0}, 8), c = pack({0, two, 0}, 8);
  const auto file = [&](const std::string& format, const std::string& nodes,
                        const std::string& cells) {
    return "$MeshFormat\n" + format + "\n" + pack({1}, 4) + "\n$EndMeshFormat\n$Nodes\n" + nodes +
           "\n$EndNodes\n$Elements\n" + cells + "\n$EndElements\n";
  };
  const Mesh old =
      parse(file("2.2 1 8", "3\n" + pack({1}, 4) + a + pack({2}, 4) + b + pack({3}, 4) + c,
                 "1\n" + pack({2, 1, 2, 1, 300, 1, 1, 2, 3}, 4)));
  CHECK(volume(old, "300") == near(2));
  for (const int w : {4, 8}) {
    const std::string nodes = fmt::format("{}{}{}{}{}{}", pack({1, 3, 1, 3}, w), pack({2, 1, 0}, 4),
                                          pack({3, 1, 2, 3}, w), a, b, c);
    const std::string cells = pack({1, 1, 1, 1}, w) + pack({2, 1, 2}, 4) + pack({1, 1, 1, 2, 3}, w);
    CHECK(volume(parse(file(fmt::format("4.1 1 {}", w), nodes, cells))) == near(2));
  }
}

TEST_CASE("A broken file is refused by its line") {
  const std::string good = msh(square_nodes(), {"1 2 0 1 2 3", "2 2 0 1 3 4", "3 1 1 9 1 2"});
  const std::vector<std::array<std::string, 3>> cases = {
      {"2.2 0 8", "4 0 8", "a.msh:2: format 4 is not supported"},
      {"2 1 0 0", "2 1 0", "a.msh:7: expected a coordinate, but the line ends"},
      {"2 1 0 0", "2 1,5 0 0", "a.msh:7: expected a coordinate with a decimal point"},
      {"2 1 0 0", "2 nan 0 0", "a.msh:7: a coordinate is nan"},
      {"4 0 1 0", "2 0 1 0", "a.msh:9: node 2 is defined twice"},
      {"$Nodes\n4", "$Nodes\n3", "a.msh:9: expected $EndNodes"},
      {"$Nodes\n4", "$Nodes\n4000000000000", "a.msh:10: expected a node number"},
      {"2 2 0 1 3 4", "2 2 0 1 3 5", "a.msh:14: element 2 has node 5"},
      {"2 2 0 1 3 4", "2 2 0 1 3 4 2", "a.msh:14: expected the end of the line"},
      {"2 2 0 1 3 4", "2 34 0 1 3 4", "a.msh:14: element type 34 is not supported"},
      {"2 2 0 1 3 4", "2 2 0 1 3 3", "a.msh:14: element 2 is degenerate"},
      {"4 0 1 0", "4 0.1 0.1 0", "a.msh:14: element 2 is degenerate"},
      {"4 0 1 0", "4 2 1 0", "a.msh:13: element 1 is inverted or repeated"},
      {"9 1 2", "9 2 4", "a.msh:15: element 3, of group 9, is not a side"},
      {"$EndElements\n", "", "a.msh:15: expected $EndElements, but the file ends"},
      {"$EndElements\n", "$EndElements\n$Odd\n", "a.msh:17: the section $Odd never ends"}};
  for (const auto& [from, to, message] : cases) {
    CHECK_THAT(fault_in(replaced(good, from, to)), Contains(message));
  }
  CHECK_THAT(fault_in("Point(1) = {0, 0, 0};"), Contains("a.msh: not a Gmsh mesh"));
  CHECK_THAT(fault_in(msh(square_nodes(), {"1 15 0 1"})), Contains("a.msh: there are no cells"));
  CHECK_THAT(fault_in(msh(square_nodes(), {"5 3 0 1 2 4 3"})), Contains("element 5 is inverted"));
  CHECK_THAT(fault_in(bytes_of("plate_41_binary").substr(0, 1500)),
             Contains("a.msh: byte 14") && Contains("cut short"));
  CHECK_THAT(refusal([&] { parse(good, 2, 2000000000); }),
             Contains("mesh.refine") && Contains("GB"));
}

TEST_CASE("A curved cell is refused by its number exactly when its Jacobian changes sign") {
  const auto triangle = [](double x) {  // at a quarter of the edge, the Jacobian touches 0
    return msh(
        {"1 0 0 0", "2 1 0 0", "3 0 1 0", fmt::format("4 {} 0 0", x), "5 0.5 0.5 0", "6 0 0.5 0"},
        {"42 9 0 1 2 3 4 5 6"});
  };
  CHECK(volume(parse(triangle(0.25))) == near(0.5));
  CHECK_THAT(fault_in(triangle(0.24)), Contains("a.msh:15: element 42 is inverted"));
}

TEST_CASE("Curved cells that cannot be joined or straightened are refused") {
  const std::vector<std::string> nodes = {"1 0 0 0",     "2 1 0 0",       "3 1 1 0",   "4 0 1 0",
                                          "5 0.5 0 0",   "6 1 0.5 0",     "7 0.5 1 0", "8 0 0.5 0",
                                          "9 0.5 0.5 0", "10 0.45 0.55 0"};
  CHECK_THAT(fault_in(msh(nodes, {"1 9 0 1 2 3 5 6 9", "2 9 0 1 3 4 10 7 8"})),
             Contains("element 2") && Contains("common edge"));
  CHECK_THAT(fault_in(msh(nodes, {"1 9 0 1 2 3 5 6 9", "2 2 0 1 3 4"})),
             Contains("element 2 differs in order"));
  // A crescent, whose corners lie on one line.
  const std::string crescent =
      msh({"1 -1 0 0", "2 1 0 0", "3 0 0 0", "4 0 -0.5 0", "5 0.5 -0.1 0", "6 -0.5 -0.1 0"},
          {"1 9 0 1 2 3 4 5 6"});
  CHECK_THAT(fault_in(crescent, 1), Contains("element 1 is inverted"));
}

TEST_CASE("No file that is cut short is accepted, and no damaged one does harm") {
  std::mt19937 random(7);
  for (const char* name : {"plate_22", "plate_22_binary", "plate_41", "plate_41_binary",
                           "plate_41_partitioned", "hybrid_quadratic"}) {
    const std::string good = bytes_of(name);
    int unclear = 0;
    for (int trial = 0; trial < 400; ++trial) {
      if (fault_in(good.substr(0, random() % (good.size() - 1))).rfind("a.msh", 0) != 0) ++unclear;
      std::string bad = good;
      bad[random() % bad.size()] =
          static_cast<char>(trial % 2 == 0 ? '0' + random() % 10 : random());
      const std::string message = fault_in(bad);
      if (message != "no refusal" && (message.rfind("a.msh", 0) != 0 || message.size() > 300))
        ++unclear;
    }
    CAPTURE(name);
    CHECK(unclear == 0);
  }
}

TEST_CASE("Meshes from other projects have their known sizes and groups") {
  const std::filesystem::path folder = PARAFLUX_SOURCE_DIR "/../shared/meshes";
  if (!std::filesystem::exists(folder)) SKIP("there is no folder " << folder);
  struct Part {
    int dimension;
    std::string name;
    std::size_t simplices;
    double size;
  };
  struct Sample {
    std::string name;
    int cells;
    double size, straight_size;
    std::vector<Part> parts;
  };
  // clang-format off
  const std::vector<Sample> samples = {
      {"bcube_domainLine_o1", 10, 2, 2, {}},
      {"petsc_square_bin_physnames", 242, 1, 1,
       {{0, "bottomleft", 1, 0}, {0, "bottomright", 1, 0}, {0, "topleft", 1, 0}, {0, "4", 1, 0},
        {1, "bottom", 10, 1}, {1, "rightside", 10, 1}, {1, "top", 10, 1}, {1, "8", 10, 1},
        {2, "interior", 242, 1}}},
      {"petsc_square_quad", 196, 0.1, 0.1,
       {{0, "1", 1, 0}, {1, "bottom", 49, 1}, {1, "rightside", 4, 0.1}, {1, "top", 49, 1},
        {1, "leftside", 4, 0.1}, {2, "Interior", 2 * 196UL, 0.1}}},
      {"skfem_mixedtriquad", 52, 0.386444076504, 0.386444076504,
       {{1, "boundary", 22, 2.40901278}, {2, "domain", 16 + 2 * 36, 0.3864440765}}},
      {"skfem_quadratic_tri", 119, 0.785389070712, 0.775665717076, {}},
      {"nutils_mesh2d_p1_v4", 134, 2, 2,
       {{0, "midpoint", 1, 0}, {1, "neumann", 10, 2}, {1, "dirichlet", 20, 4}, {1, "extra", 10, 2},
        {1, "iface", 5, 1}, {2, "left", 66, 1}, {2, "right", 68, 1}}},
      {"petsc_gmsh-3d-binary-64", 364, 1, 1, {{2, "boundary", 160, 4}, {3, "domain", 364, 1}}},
      {"skfem_quadratic_sphere_tet", 722, 0.523518637745, 0.505397058897, {}},
      {"gridap_cube", 8, 1, 1, {}}};
  // clang-format on
  for (const Sample& sample : samples) {
    CAPTURE(sample.name);
    MeshSettings settings;
    settings.kind = MeshSettings::Kind::file;
    settings.file = folder / (sample.name + ".msh");
    const Mesh mesh = build_mesh(settings, 2, Comm());
    check_whole(mesh);
    CHECK(mesh.global_origins == sample.cells);
    CHECK(volume(mesh) == near(sample.size));
    CHECK(volume(build_mesh(settings, 1, Comm())) == near(sample.straight_size));
    CHECK(mesh.cell_groups.size() + mesh.facet_groups.size() + mesh.vertex_groups.size() ==
          sample.parts.size());
    for (const Part& part : sample.parts) {
      CAPTURE(part.name);
      const bool is_region = part.dimension == mesh.dimension;
      const auto& groups = is_region            ? mesh.cell_groups
                           : part.dimension > 0 ? mesh.facet_groups
                                                : mesh.vertex_groups;
      REQUIRE(find_group(groups, part.name) != nullptr);
      CHECK(find_group(groups, part.name)->members.size() == part.simplices);
      if (part.dimension == 0) continue;
      const double size = is_region ? volume(mesh, part.name) : area(mesh, part.name);
      CHECK(size == Approx(part.size).epsilon(1e-8));
    }
    settings.refine = 1;
    CHECK(volume(build_mesh(settings, 2, Comm())) == near(sample.size));
  }
}

TEST_CASE("The nodes of straight elements of high order are where Gmsh puts them") {
  const Mesh mesh = parse(bytes_of("corner_order8"), 4);
  CHECK(mesh.curved.empty());
  CHECK(volume(mesh) == near(1));
}

TEST_CASE("Simplices of high order keep their shape up to the degree of the space") {
  const auto miss = [](const char* name, double exact, int degree, int refine = 0) {
    const Mesh mesh = parse(bytes_of(name), degree, refine);
    check_whole(mesh);
    return std::abs(volume(mesh) - exact);
  };
  const double tile = 1 - pi / 16;
  CHECK(miss("tile_quartic", tile, 1) == near(pi / 16 - std::sqrt(2) / 8));  // an octagon
  CHECK(miss("tile_quartic", tile, 2) < 2e-4);
  CHECK(miss("tile_quartic", tile, 4) < 1e-6);
  CHECK(miss("tile_quartic", tile, 6, 1) == Approx(miss("tile_quartic", tile, 4)).epsilon(1e-5));
  CHECK(miss("tile_quartic", tile, 1, 2) == Approx(pi / 16 - std::sin(pi / 16)).epsilon(1e-3));
  CHECK(miss("wedge_cubic", pi / 6, 3) < 1e-4);
  CHECK(miss("wedge_cubic", pi / 6, 3, 1) == Approx(miss("wedge_cubic", pi / 6, 3)).epsilon(1e-5));
  CHECK(parse(bytes_of("tile_quartic"), 6).geometry_degree == 4);
}

TEST_CASE("Other elements of high order become parabolic") {
  for (const char* name : {"pipe_cubic", "pipe_cubic_incomplete"}) {
    const Mesh mesh = parse(bytes_of(name), 3);
    check_whole(mesh);
    CHECK(volume(mesh) == Approx(0.75 * pi).epsilon(1e-3));  // straight cells lack 4.5 %
  }
}

TEST_CASE("A cubic cell that folds is refused by its number") {
  const auto triangle = [](double y) {
    return msh({"1 0 0 0", "2 3 0 0", "3 0 3 0", fmt::format("4 1 {} 0", y), "5 2 0 0", "6 2 1 0",
                "7 1 2 0", "8 0 2 0", "9 0 1 0", "10 1 1 0"},
               {"42 21 0 1 2 3 4 5 6 7 8 9 10"});
  };
  CHECK(volume(parse(triangle(-0.2), 3)) == near(4.5 + 0.2 * 9 / 8));  // Simpson's 3/8 rule
  CHECK_THAT(fault_in(triangle(1.2), 3), Contains("element 42 is inverted"));
}

TEST_CASE("A flat mesh that lies askew keeps its lengths, and tells its axes") {
  // The plane through the x axis that rises by 3 in 4 along y.
  const Mesh plate = parse(msh({"1 0 0 0", "2 2 0 0", "3 2 4 3", "4 0 4 3"}, {"1 3 0 1 2 3 4"}));
  CHECK_THAT(plate.upper, Catch::Matchers::Approx(Numbers{2, 5}));
  REQUIRE(plate.warnings.size() == 1);
  CHECK_THAT(plate.warnings[0], Contains("(1, 0, 0) and y along (0, 0.8, 0.6)"));
  CHECK(volume(parse(msh({"1 1 0 0", "2 0 1 0", "3 0 0 1"}, {"1 2 0 1 2 3"}))) ==
        near(std::sqrt(0.75)));
  CHECK(volume(parse(msh({"1 1 1 1", "2 2 3 -1", "3 3 5 -3"}, {"1 1 0 1 2", "2 1 0 2 3"}))) ==
        near(6));
}

TEST_CASE("A scale multiplies all lengths, those of curved cells too") {
  MeshSettings settings;
  settings.scale = 1e-3;
  const std::string bytes = bytes_of("pipe_quadratic");
  CHECK(volume(parse(bytes, settings)) == near(1e-9 * volume(parse(bytes))));
  settings.scale = 1e200;
  CHECK_THAT(refusal([&] { parse(bytes, settings); }), Contains("mesh.scale"));
}

TEST_CASE("A mesh in another format is refused by that format's name") {
  const std::vector<std::array<std::string, 2>> cases = {
      {"<?xml version=\"1.0\"?><VTKFile type=\"UnstructuredGrid\">", "VTK XML"},
      {"# vtk DataFile Version 2.0\n", "legacy VTK"},
      {std::string("(1 \"a title\")\n(2 3)\n\0\0", 22), "ANSYS"},
      {"** a remark\r\n*Node, NSET=all\r\n", "Abaqus"},
      {"$ a remark\nGRID    1\n", "Nastran"},
      {"    -1\n  2411\n", "UNV"},
      {" MeshVersionFormatted 2\n", "Medit"},
      {"ISO-10303-21;\n", "STEP"},
      {"solid part\n facet normal 0 0 1\n", "STL"},
      {"4 2 4\n0 0 1\n", "FreeFEM"},
      {"\x89HDF\r\n", "HDF5"},
      {"\x1f\x8b\x08", "unpack"}};
  for (const auto& [bytes, name] : cases) CHECK_THAT(fault_in(bytes), Contains(name));
  CHECK_THAT(refusal([] { parse_gmsh("\x89HDF", "part.MED"); }), Contains("a MED file; convert"));
}
