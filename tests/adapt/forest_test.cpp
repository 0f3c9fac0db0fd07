#include "lib/adapt/forest.h"

#include <random>

#include "lib/adapt/leaf_mesh.h"
#include "lib/adapt/transfer.h"
#include "lib/fem/neighbours.h"
#include "tests/fem/meshes.h"
#include "tests/mesh/inspect.h"

using namespace paraflux;
using namespace paraflux::testing;

namespace {

using Roots = std::shared_ptr<const Coarsest>;

Roots box_roots(int dimension, int cells) {
  return std::make_shared<Coarsest>(unit_box(std::vector<std::int64_t>(dimension, cells), Comm()),
                                    true);
}

Roots file_roots(const std::string& name) {
  MeshSettings settings;
  settings.kind = MeshSettings::Kind::file;
  settings.file = PARAFLUX_SOURCE_DIR "/tests/mesh/data/" + name;
  return std::make_shared<Coarsest>(build_mesh(settings, 2, Comm()), false);
}

/// Refined towards a few random points.
Forest scattered(const Roots& roots, int level, unsigned seed) {
  std::mt19937 random(seed);
  Outline wish(roots->size());
  for (int point = 0; point < 6; ++point) {
    ByCorner<double> shares{};
    double left = 1;
    for (int i = 1; i <= roots->dimension(); ++i) {
      shares[i] = left * std::uniform_real_distribution<>()(random);
      left -= shares[i];
    }
    shares[0] = left;
    wish.reach(static_cast<int>(random() % roots->size()), shares, roots->dimension(), level);
  }
  return {roots, wish};
}

Forest uniform(const Roots& roots, int level) {
  Outline wish(roots->size());
  for (int root = 0; root < roots->size(); ++root) wish.deepen(root, level);
  return {roots, wish};
}

std::vector<double> at_nodes(const Space& space, const std::function<double(const double*)>& f) {
  std::vector<double> values(space.size());
  const std::size_t d = space.mesh().dimension;
  for (std::size_t node = 0; node < values.size(); ++node) {
    values[node] = f(&space.coordinates()[node * d]);
  }
  return values;
}

}  // namespace

TEST_CASE("a refined box conforms, and keeps its sides and the shapes of its cells") {
  const int d = GENERATE(1, 2, 3);
  const Roots roots = box_roots(d, 2);
  const Mesh mesh = leaf_mesh(scattered(roots, 4 * d, 1), 2);
  check_whole(mesh);
  CHECK(mesh.cell_count() > roots->size() + 8 * d);
  CHECK(volume(mesh) == Approx(1));
  CHECK(area(mesh, "xmax") == Approx(1));
  CHECK(area(mesh) == Approx(2 * d));
  CHECK(worst_quality(mesh) > 0.9 * worst_quality(roots->mesh()));
}

TEST_CASE("uniform bisection adds no cell for the sake of conformity") {
  const int d = GENERATE(2, 3);
  for (const Roots& roots :
       {box_roots(d, 2), std::make_shared<const Coarsest>(unit_ball(d, 2, 1, Comm()), false)}) {
    CHECK(uniform(roots, d).outline().leaf_count() == roots->size() << d);
  }
}

TEST_CASE("a refined Gmsh mesh conforms, and keeps its groups and its curved cells") {
  const Roots roots =
      file_roots(GENERATE("plate_41_quadratic.msh", "hybrid_linear.msh", "pipe_quadratic.msh"));
  const Mesh& given = roots->mesh();
  const Mesh mesh = leaf_mesh(scattered(roots, 3 * given.dimension, 2), 2);
  check_whole(mesh);
  for (const Group& group : given.cell_groups) {
    CHECK(volume(mesh, group.names[0]) == Approx(volume(given, group.names[0])).epsilon(1e-12));
  }
  for (const Group& group : given.facet_groups) {
    // Facets are measured as if they were straight.
    CHECK(area(mesh, group.names[0]) == Approx(area(given, group.names[0])).epsilon(0.05));
  }
  // Diening, Gehring and Storn bound the loss of shape by a factor of about 20.
  CHECK(worst_quality(mesh) > worst_quality(given) / 20);
}

TEST_CASE("periodic sides are refined alike, and stay joined") {
  const int d = GENERATE(1, 2, 3);
  MeshSettings settings;
  settings.dimension = d;
  settings.cells.assign(d, 3);
  settings.periodic = true;
  for (int axis = 0; axis < d; ++axis) settings.periodic_axes.push_back(axis);
  const auto roots = std::make_shared<const Coarsest>(build_mesh(settings, 1, Comm()), true);
  const Mesh mesh = leaf_mesh(scattered(roots, 3 * d, 6), 1);
  CHECK(2 * shared_facets(mesh).size() == mesh.cells.size());
  int faults = 0;
  for (const Join& join : mesh.joins) {
    for (int i = 0; i <= d; ++i) {
      const int a = mesh.cell(join.cells[0])[i], b = mesh.cell(join.cells[1])[join.corners[i]];
      for (int axis = 0; axis < d && i != join.sides[0]; ++axis) {
        faults +=
            int{std::abs(std::remainder(mesh.vertex(a)[axis] - mesh.vertex(b)[axis], 1)) > 1e-14};
        faults += int{mesh.vertex_classes[a] != mesh.vertex_classes[b]};
      }
    }
  }
  CHECK(faults == 0);
  CHECK((d == 1 || mesh.joins.size() > roots->mesh().joins.size()));
}

TEST_CASE("the straight cells of a refined ball approach the sphere") {
  const auto roots = std::make_shared<const Coarsest>(unit_ball(2, 2, 4, Comm()), false);
  CHECK(volume(leaf_mesh(uniform(roots, 8), 1)) == Approx(M_PI).epsilon(3e-4));
}

TEST_CASE("the packed outline gives the same mesh again, and damage is refused") {
  const Roots roots = box_roots(3, 1);
  const Forest forest = scattered(roots, 9, 3);
  std::vector<double> packed = forest.outline().packed();
  CHECK(packed.size() <= forest.leaves().size() / 16 + 1);
  const Mesh first = leaf_mesh(forest, 1);
  const Mesh second = leaf_mesh(Forest(roots, Outline::unpack(packed, roots->size(), 3)), 1);
  CHECK(first.cells == second.cells);
  CHECK(first.coordinates == second.coordinates);

  packed = GENERATE(Numbers{}, Numbers{0, 0}, Numbers{0.5}, Numbers{-1}, Numbers(99, 4294967295.0));
  CHECK_THAT(refusal([&] { Outline::unpack(packed, roots->size(), 3); }),
             Catch::Contains("damaged"));
}

TEST_CASE("a transfer keeps a polynomial of the element's degree") {
  const int d = GENERATE(1, 2, 3), degree = GENERATE(1, 2, 3);
  const Roots roots = box_roots(d, 1);
  const Forest from = scattered(roots, 2 * d, 4), to = scattered(roots, 3 * d, 5);
  const Mesh old_mesh = leaf_mesh(from, degree), new_mesh = leaf_mesh(to, degree);
  const Space old_space(old_mesh, degree, Comm()), new_space(new_mesh, degree, Comm());
  const auto f = [&](const double* x) { return std::pow(1 + x[0] - 0.3 * x[d - 1], degree); };
  const MeshTransfer transfer(from, old_space, to, new_space);
  CHECK_THAT(transfer(at_nodes(old_space, f), 1), Catch::Matchers::Approx(at_nodes(new_space, f)));
  const Numbers lost = transfer.disturbance(at_nodes(old_space, f), 1, 0);
  CHECK(*std::max_element(lost.begin(), lost.end()) < 1e-12);
}

TEST_CASE("a walk finds the root that holds a point, and stops at the boundary") {
  const Roots roots = box_roots(2, 4);
  int root = 0;
  Position x{0.9, 0.6};
  ByCorner<double> shares{};
  REQUIRE(roots->walk(root, x, shares));
  CHECK(roots->position(root, shares)[1] == Approx(0.6));
  x = {1.1, 0.6};
  CHECK(!roots->walk(root, x, shares));
}
