// Reports and point location on polynomials that the space holds exactly.
#include "lib/analysis/reports.h"

#include <cmath>
#include <random>

#include "lib/mesh/build.h"
#include "lib/model/initial.h"
#include "tests/support/catch.h"

using namespace paraflux;
using Catch::Contains;
using Kind = ReportSettings::Kind;

namespace {

Settings on_mesh(MeshSettings::Kind kind, int dimension, int cells, int degree,
                 const std::string& u) {
  Settings settings;
  settings.mesh.kind = kind;
  settings.mesh.dimension = dimension;
  settings.mesh.cells.assign(kind == MeshSettings::Kind::box ? dimension : 1, cells);
  settings.mesh.lower.assign(dimension, 0);
  settings.mesh.upper.assign(dimension, 1);
  settings.degree = degree;
  settings.unknowns[0].terms.flux = Formula{"equation.flux", "p"};
  settings.unknowns[0].terms.initial = settings.unknowns[0].terms.exact =
      Formula{"equation.exact", u};
  return settings;
}

Settings box(int dimension, const std::string& u) {
  return on_mesh(MeshSettings::Kind::box, dimension, 2, 2, u);
}

struct State {
  explicit State(Settings given) : settings(std::move(given)) {}

  double measure(Kind kind, const std::string& text, std::optional<std::string> over = {}) {
    return Quantity(context, "key", {"", kind, {"key", text}, {}, std::move(over)}, locator)
        .value(0, u);
  }
  std::vector<double> at(const std::string& text, const std::vector<double>& points) {
    std::vector<double> values(points.size() / mesh.dimension);
    evaluate_at(context, locator, {"key", text}, 0, u, points.data(), values.size(), values.data());
    return values;
  }

  Settings settings;
  Mesh mesh = build_mesh(settings.mesh, settings.degree, {});
  Model model = build_model(settings, mesh, {});
  Space space = make_space(model, mesh, settings.degree, {});
  std::vector<Field> fields;
  Context context{settings, model, space, fields};
  PointLocator locator{space};
  std::vector<double> u = initial_values(0, model, space, fields);
};

}  // namespace

TEST_CASE("Integrals over a cube and its sides are exact, in any dimension") {
  const int dimension = GENERATE(1, 2, 3, 4);
  State state(box(dimension, "x^2"));
  CHECK(state.measure(Kind::integral, "u^2") == Approx(0.2).epsilon(1e-12));
  CHECK(state.measure(Kind::integral, "dot(p, p)") == Approx(4.0 / 3).epsilon(1e-12));
  CHECK(state.measure(Kind::integral, "(u - exact)^2") < 1e-28);
  CHECK(state.measure(Kind::integral, "u", "xmax") == Approx(1).epsilon(1e-12));
  CHECK(state.measure(Kind::integral, "1", "boundary") == Approx(2 * dimension).epsilon(1e-12));
  CHECK(state.measure(Kind::integral, "dot(p, normal)", "default") == Approx(2).epsilon(1e-12));
}

TEST_CASE("Extremes include the nodes, keep to their part, and do not hide NaN") {
  State state(box(2, "x^2 - y"));
  CHECK(state.measure(Kind::max, "u") == Approx(1).epsilon(1e-14));
  CHECK(state.measure(Kind::min, "u") == Approx(-1).epsilon(1e-14));
  CHECK(state.measure(Kind::max, "u", "ymax") == Approx(0).margin(1e-14));
  CHECK(state.measure(Kind::max, "norm(p)") == Approx(std::sqrt(5)));
  CHECK(std::isnan(state.measure(Kind::min, "sqrt(u)")));
}

TEST_CASE("An expression has the names of the region that it is read in") {
  Settings settings = box(2, "x");
  settings.definitions["k"] = 1.0;
  settings.regions.push_back(
      {"right", Formula{"where", "x > 0.5"}, {Terms()}, {{"k", 3.0}, {"own", 8.0}}});
  State state(settings);
  CHECK(state.measure(Kind::integral, "k") == Approx(2));
  CHECK(state.measure(Kind::integral, "own", "right") == Approx(4));
  CHECK(state.at("k", {0.7, 0.1, 0.2, 0.9, 0.6, 0.6}) == std::vector<double>{3, 1, 3});
  CHECK_THROWS_WITH(state.measure(Kind::integral, "own"), Contains("own"));
  CHECK_THROWS_WITH(state.measure(Kind::integral, "normal[1]"), Contains("normal"));
  CHECK_THROWS_WITH(state.measure(Kind::max, "u", "left"), Contains("right") && Contains("xmin"));
}

TEST_CASE("Points are found in curved cells, few or many at a time") {
  const int dimension = GENERATE(2, 3);
  State state(on_mesh(MeshSettings::Kind::ball, dimension, 3, 3, "1 + 2 * x - y"));
  std::mt19937 random(7);
  std::normal_distribution<double> normal;
  std::vector<double> points;
  for (int i = 0; i < 2500; ++i) {
    const std::array x = {normal(random), normal(random), dimension == 3 ? normal(random) : 0};
    const double radius = i % 2 == 0 ? 0.99 : (i % 100) / 100.0;
    for (int j = 0; j < dimension; ++j)
      points.push_back(radius * x[j] / std::hypot(x[0], x[1], x[2]));
  }
  const std::vector<double> few = state.at("u", {points.begin(), points.begin() + 10 * dimension});
  const std::vector<double> many = state.at("u", points), slopes = state.at("p[2]", points);
  CHECK(std::equal(few.begin(), few.end(), many.begin()));
  double worst = 0;
  for (std::size_t i = 0; i < many.size(); ++i) {
    const double* x = &points[i * dimension];
    worst = std::max({worst, std::abs(many[i] - (1 + 2 * x[0] - x[1])), std::abs(slopes[i] + 1)});
  }
  CHECK(worst < 1e-10);
  CHECK(state.measure(Kind::integral, "1") ==
        Approx(dimension == 2 ? M_PI : 4 * M_PI / 3).epsilon(1e-3));
}

TEST_CASE("A point on the true circle is taken, and one beyond a wall is refused") {
  const int degree = GENERATE(1, 2);
  State disk(on_mesh(MeshSettings::Kind::ball, 2, 4, degree, "x"));
  for (int i = 0; i < 72; ++i) {
    const double x = std::cos(i * M_PI / 36), y = std::sin(i * M_PI / 36);
    CHECK(disk.at("u", {x, y})[0] == Approx(x).margin(degree == 1 ? 0.02 : 1e-3));
  }
  CHECK_THROWS_WITH(disk.at("u", {0.75, 0.75}), Contains("[0.75, 0.75] lies outside"));
  State square(box(2, "x"));
  CHECK(square.at("u", {1 + 1e-9, 1})[0] == Approx(1));
  CHECK_THROWS_WITH(square.at("u", {1.001, 0.3}), Contains("[1.001, 0.3] lies outside"));
  CHECK_THROWS_WITH(square.at("u", {NAN, 0.3}), Contains("lies outside"));
}
