// Ranks that read a Gmsh file in shares get what they would get of the whole.
#include <fstream>
#include <numeric>
#include <random>

#include "lib/mesh/lattice.h"
#include "lib/mesh/part.h"
#include "lib/mesh/shared_reading.h"
#include "tests/fem/meshes.h"
#include "tests/mesh/files.h"
#include "tests/support/scratch.h"

using namespace paraflux;
using namespace paraflux::testing;

namespace {

/// All that a mesh says, by the ids, in no order of its own.
std::vector<std::string> facts_of(const Mesh& mesh) {
  const int d = mesh.dimension;
  std::vector<std::string> facts = {fmt::format("{} {} {} {} {} {}", mesh.global_vertices,
                                                mesh.global_cells, mesh.global_origins, mesh.lower,
                                                mesh.upper, mesh.geometry_degree)};
  for (int v = 0; v < mesh.vertex_count(); ++v) {
    facts.push_back(fmt::format("vertex {} {}", mesh.vertex_ids[v],
                                Numbers(mesh.vertex(v), mesh.vertex(v) + d)));
  }
  const std::size_t curve = lattice(d, mesh.geometry_degree).size() * d;
  for (int c = 0; c < mesh.cell_count(); ++c) {
    std::string& fact =
        facts.emplace_back(fmt::format("cell {} of {}:", mesh.cell_ids[c], mesh.cell_origins[c]));
    for (int i = 0; i <= d; ++i) fact += fmt::format(" {}", mesh.vertex_ids[mesh.cell(c)[i]]);
    for (std::size_t i = 0; mesh.is_curved(c) && i < curve; ++i) {
      fact += fmt::format(" {}", mesh.curved_nodes[mesh.curved[c] * curve + i]);
    }
  }
  const auto facet = [&](int f) {
    const Facet& own = mesh.facets[f];
    return fmt::format("facet {} {} {}", mesh.cell_ids[own.cell], own.side, own.exterior);
  };
  for (int f = 0; f < static_cast<int>(mesh.facets.size()); ++f) facts.push_back(facet(f));
  const auto add = [&](const std::vector<Group>& groups, const auto& name_of) {
    for (std::size_t g = 0; g < groups.size(); ++g) {
      facts.push_back(fmt::format("group {} {}", g, groups[g].names));
      for (const int member : groups[g].members)
        facts.push_back(fmt::format("{} has {}", groups[g].names, name_of(member)));
    }
  };
  add(mesh.facet_groups, facet);
  add(mesh.cell_groups, [&](int c) { return mesh.cell_ids[c]; });
  add(mesh.vertex_groups, [&](int v) { return mesh.vertex_ids[v]; });
  std::sort(facts.begin(), facts.end());
  return facts;
}

void check_shares(const MeshSettings& settings, int degree) {
  const std::optional<Mesh> read = read_in_shares(settings, degree, world());
  REQUIRE(read.has_value());
  const Mesh part = read.value_or(Mesh());
  Mesh whole = convert(parse_gmsh(read_file(settings.file), "a.msh"), degree, settings);
  Numbers owners(whole.vertex_count(), -1);
  int own = 0;
  for (int v = 0; v < part.vertex_count(); ++v) {
    owners.at(part.vertex_ids[v]) = part.vertex_owners[v];
    own += part.vertex_owners[v] == world().rank() ? 1 : 0;
  }
  world().max(owners.data(), whole.vertex_count());
  for (int v = 0; v < whole.vertex_count(); ++v)
    whole.vertex_owners[v] = static_cast<int>(owners[whole.vertex_ids[v]]);
  CHECK(world().sum(std::int64_t{own}) == whole.global_vertices);
  CHECK(own == Approx(1.0 * whole.vertex_count() / world().size())
                   .epsilon(settings.refine > 0 ? 0.05 : 0)
                   .margin(2));
  CHECK((facts_of(part) == facts_of(extract_part(whole, world().rank()))));
}

/// A square of n by n vertices from x = `left`. Its nodes have shuffled numbers with gaps.
void add_square(int n, double left, std::vector<std::string>& nodes,
                std::vector<std::string>& elements) {
  std::vector<std::size_t> numbers(static_cast<std::size_t>(n) * n);
  std::iota(numbers.begin(), numbers.end(), nodes.size() + 1);
  std::shuffle(numbers.begin(), numbers.end(), std::mt19937(3));
  const auto at = [&](int i, int j) { return 3 * numbers[j * n + i]; };
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < n; ++i) {
      nodes.push_back(fmt::format("{} {} {} 7", at(i, j), left + i / (n - 1.0), j / (n - 1.0)));
      if (i == 0 || j == 0) continue;
      if (j == 1) elements.push_back(fmt::format("1 1 2 5 1 {} {}", at(i - 1, 0), at(i, 0)));
      if (i == n / 2) elements.push_back(fmt::format("1 1 2 6 1 {} {}", at(i, j - 1), at(i, j)));
      for (const std::size_t third : {at(i - 1, j), at(i, j - 1)}) {
        elements.push_back(fmt::format("1 2 2 {} 1 {} {} {}", i < 3 && j < 3 ? 8 : 9,
                                       at(i - 1, j - 1), at(i, j), third));
      }
    }
  }
}

}  // namespace

TEST_CASE("Shares of a solid are parts of the whole, in every format", "[ranks]") {
  for (const char* name : {"block_41", "block_41_binary", "block_22_binary"}) {
    for (const int degree : {1, 2}) {
      CAPTURE(name, degree);
      MeshSettings settings;
      settings.file = fmt::format("{}/tests/mesh/data/{}.msh", PARAFLUX_SOURCE_DIR, name);
      settings.scale = degree;
      check_shares(settings, degree);
    }
  }
}

TEST_CASE("Shares are refined as the whole would be, and faults are left to the whole", "[ranks]") {
  const Scratch folder;
  MeshSettings settings;
  settings.file = folder / "square.msh";
  std::vector<std::string> nodes, elements;
  add_square(33, 0, nodes, elements);
  const auto is_read = [&] {
    std::ofstream(settings.file) << msh(nodes, elements);
    return read_in_shares(settings, 1, world()).has_value();
  };
  SECTION("refined") {
    REQUIRE(is_read());
    for (settings.refine = 0; settings.refine <= 2; ++settings.refine) check_shares(settings, 1);
  }
  SECTION("a part that touches, unless the slit is meant") {
    add_square(32, 1, nodes, elements);
    CHECK(!is_read());
    settings.keeps_slits = true;
    CHECK(is_read());
  }
  SECTION("a missing node") {
    nodes.pop_back();
    CHECK(!is_read());
  }
  SECTION("a node twice") {
    nodes.push_back(nodes.front());
    CHECK(!is_read());
  }
  SECTION("a repeated cell") {
    elements.push_back(elements.back());
    CHECK(!is_read());
  }
  SECTION("a node out of the plane") {
    nodes.back().back() = '8';
    CHECK(!is_read());
  }
}
