#include "lib/model/model.h"

#include <cmath>

#include "lib/fem/geometry.h"
#include "lib/model/initial.h"
#include "lib/model/nodal.h"
#include "tests/fem/meshes.h"
#include "tests/support/catch.h"

using namespace paraflux;
using namespace paraflux::testing;
using Catch::Contains;

namespace {

Formula formula(const std::string& text, const std::string& key = "key") { return {key, text}; }

Settings heat() {
  Settings settings;
  settings.unknowns[0].terms.flux = formula("p", "equation.flux");
  settings.unknowns[0].terms.initial = formula("0", "equation.initial");
  return settings;
}

BoundarySettings part(const std::string& name) {
  BoundarySettings result;
  result.name = name;
  return result;
}

BoundarySettings dirichlet(const std::string& name, const std::string& value) {
  BoundarySettings result = part(name);
  result.conditions[0].dirichlet = formula(value, "boundary." + name + ".dirichlet");
  return result;
}

BoundarySettings inflow(const std::string& name, const std::string& value) {
  BoundarySettings result = part(name);
  result.conditions[0].inflow = formula(value, "boundary." + name + ".inflow");
  return result;
}

BoundarySettings placed(BoundarySettings part, const std::string& where) {
  part.where = formula(where, "boundary." + part.name + ".where");
  return part;
}

RegionSettings region(const std::string& name, const std::string& where) {
  RegionSettings result;
  result.name = name;
  result.where = formula(where, "region." + name + ".where");
  return result;
}

/// A state in 2D.
struct State {
  double u = 0.7, px = 0.3, py = -0.4, t = 0.2, x = 0.6, y = 0.9, nx = 0.6, ny = 0.8;
};

Approx value(const Model& model, dsl::Node node, const State& s = {}) {
  std::vector<std::vector<double>> in;
  for (const double v : {s.u, s.px, s.py, s.t, s.x, s.y, s.nx, s.ny, 0.0}) {
    in.emplace_back(dsl::point_padding, v);
  }
  dsl::Points points;
  points.u = in[0].data();
  points.p = {in[1].data(), in[2].data()};
  points.t = in[3].data();
  points.x = {in[4].data(), in[5].data()};
  points.normal = {in[6].data(), in[7].data()};
  double* const result = in[8].data();
  dsl::Tape tape(model.graph, {node}, 2);
  tape.set_parameters(model.parameters);
  tape.evaluate(1, points, &result);
  return Approx(*result).epsilon(1e-12);
}

/// A model on the unit square of 4 by 4 grid cells.
struct Square {
  explicit Square(const Settings& settings, int degree = 2)
      : model(build_model(settings, mesh, world())),
        space(make_space(model, mesh, degree, world())),
        rows(make_rows(model, space)) {
    for (const auto& [name, field] : settings.fields) fields.emplace_back(name, field, space);
  }

  /// The largest distance of values from f(x, y), for the rows from `first` on.
  template <typename F>
  double distance(const std::vector<double>& values, int first, F f) const {
    double worst = 0;
    for (int row = first; row < rows.size(); ++row) {
      const double* x = &space.coordinates()[2 * rows.node_of(row)];
      const double error = std::abs(values[row - first] - f(x[0], x[1]));
      worst = error <= worst ? worst : std::fmin(error, 1.0);
    }
    return worst;
  }

  std::int64_t facets_of(int part) const {
    std::int64_t count = 0;
    for (const Facet& facet : model.parts[part].facets)
      count += facet_owner(mesh, facet) == world().rank();
    return world().sum(count);
  }

  Mesh mesh = unit_box({4, 4});
  Model model;
  Space space;
  RowMap rows;
  std::vector<Field> fields;
};

std::string refusal(const Settings& settings) {
  try {
    const Square square(settings);
    initial_values(0, square.model, square.space, square.fields);
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return "accepted";
}

}  // namespace

TEST_CASE("The defaults give the paper's problem") {
  const Square square(heat());
  const Model& model = square.model;
  REQUIRE(model.regions.size() == 1);
  CHECK(0.7 == value(model, model.regions[0].equations[0].storage.value_or(Term()).node));
  CHECK(model.graph.constant_value(model.regions[0].equations[0].source.node) == 0.0);
  REQUIRE(model.parts.size() == 1);
  CHECK(model.parts[0].name == "default");
  CHECK(model.parts[0].conditions[0].sets_value());
  CHECK(model.graph.constant_value(model.parts[0].conditions[0].data[0].node) == 0.0);
  CHECK(square.facets_of(0) == 16);
}

TEST_CASE("The flux is the gradient of the energy") {
  Settings settings = heat();
  settings.unknowns[0].terms.flux.reset();
  settings.unknowns[0].terms.energy = formula("sqrt(1 + dot(p, p))");
  const Model model = Square(settings).model;
  CHECK(0.3 / std::sqrt(1.25) == value(model, model.regions[0].equations[0].flux[0]));
  CHECK(-0.4 / std::sqrt(1.25) == value(model, model.regions[0].equations[0].flux[1]));
}

TEST_CASE("A region's definitions and terms hold only there") {
  Settings settings = heat();
  settings.definitions = {{"k", 2.0}, {"twice", formula("2 * k")}};
  settings.tables["ramp"] = {{0, 1}, {0, 10}};
  settings.unknowns[0].terms.flux = formula("twice * p");
  settings.regions = {region("left", "x < 0.25"), region("middle", "x < 0.5")};
  settings.regions[0].definitions = {{"k", 5.0}};
  settings.regions[1].definitions = {{"k", formula("ramp(u)")}};
  settings.regions[1].terms[0].capacity = formula("3");
  const Square square(settings);
  const Model& model = square.model;
  REQUIRE(model.regions.size() == 3);
  CHECK(model.parameter_names == std::vector<std::string>{"k", "left.k"});
  CHECK(10 * 0.3 == value(model, model.regions[0].equations[0].flux[0]));
  CHECK(14 * 0.3 == value(model, model.regions[1].equations[0].flux[0]));
  CHECK(4 * 0.3 == value(model, model.regions[2].equations[0].flux[0]));
  CHECK((model.regions[1].equations[0].capacity && !model.regions[1].equations[0].storage &&
         model.regions[2].equations[0].storage));
  for (int c = 0; c < square.mesh.cell_count(); ++c) {
    const double lowest_x = square.mesh.vertex(square.mesh.cell(c)[0])[0];
    CHECK(model.cell_regions[c] == std::min(2.0, 4 * lowest_x));
  }
}

TEST_CASE("A name needs to exist only where it is read") {
  Settings settings = heat();
  settings.unknowns[0].terms.flux = formula("k * p");
  settings.regions = {region("left", "x < 0.5")};
  settings.regions[0].definitions = {{"k", 1.0}, {"h", 3.0}};
  settings.boundaries = {inflow("xmin", "h"), dirichlet("default", "0")};
  CHECK_THAT(refusal(settings), Contains("outside the named regions"));
  settings.regions.push_back(region("right", "1"));
  settings.regions[1].definitions = {{"k", 2.0}};
  CHECK(Square(settings).model.regions.size() == 2);
}

TEST_CASE("Bad names and empty regions are refused") {
  Settings settings = heat();
  SECTION("a reserved name") {
    settings.definitions = {{"pi", 3.0}};
    CHECK_THAT(refusal(settings), Contains("define.pi"));
  }
  SECTION("a name with two meanings") {
    settings.tables["k"] = {{0, 1}, {0, 1}};
    settings.definitions = {{"k", 3.0}};
    CHECK_THAT(refusal(settings), Contains("define.k") && Contains("table.k"));
  }
  SECTION("a condition that never holds") {
    settings.regions = {region("far", "x > 2")};
    CHECK_THAT(refusal(settings), Contains("region.far.where") && Contains("no cell"));
  }
  SECTION("a condition that is undefined in one corner") {
    settings.regions = {region("odd", "sqrt(1.7 - x - y)")};
    CHECK_THAT(refusal(settings), Contains("region.odd.where: is not a number at x = ("));
  }
  SECTION("a hidden region") {
    settings.regions = {region("all", "1"), region("inner", "x < 0.5")};
    CHECK_THAT(refusal(settings), Contains("region.inner") && Contains("region.all"));
  }
  SECTION("a missing group") {
    settings.boundaries = {dirichlet("wall", "0")};
    CHECK_THAT(refusal(settings), Contains("boundary.wall") && Contains("ymax"));
  }
}

TEST_CASE("Each term reads only its own inputs") {
  Settings settings = heat();
  SECTION("storage") { settings.unknowns[0].terms.storage = formula("p[1]", "culprit"); }
  SECTION("source") { settings.unknowns[0].terms.source = formula("normal[1]", "culprit"); }
  SECTION("initial") { settings.unknowns[0].terms.initial = formula("u", "culprit"); }
  SECTION("dirichlet") {
    settings.boundaries = {part("default")};
    settings.boundaries[0].conditions[0].dirichlet = formula("u", "culprit");
  }
  SECTION("where") {
    settings.regions = {region("a", "")};
    settings.regions[0].where = formula("t < 1", "culprit");
  }
  CHECK_THAT(refusal(settings), Contains("culprit"));
}

TEST_CASE("Dirichlet parts win shared facets, then the first part, and default takes the rest") {
  Settings settings = heat();
  settings.boundaries = {inflow("default", "0"),
                         placed(inflow("upper", "u * normal[2]"), "y > 0.5"), inflow("xmin", "1"),
                         placed(dirichlet("right", "0"), "normal[1] > 0.9")};
  const Square square(settings);
  CHECK(square.model.parts.back().name == "default");
  CHECK(square.facets_of(0) == 6);
  CHECK(square.facets_of(1) == 2);
  CHECK(square.facets_of(2) == 4);
  CHECK(square.facets_of(3) == 4);
}

TEST_CASE("A condition may test a flat side for equality") {
  Settings settings = heat();
  settings.boundaries = {placed(dirichlet("all", "0"), "x * y * z == 0 or max(x, max(y, z)) == 1")};
  CHECK_NOTHROW(build_model(settings, unit_box({3, 7, 5}), world()));
}

TEST_CASE("Uncovered facets are refused by the names of their groups, or by a place") {
  Settings settings = heat();
  settings.boundaries = {dirichlet("xmin", "0"), inflow("x2min", "0")};
  CHECK_THAT(refusal(settings), Contains("xmax") && Contains("ymax") && !Contains("ymin"));
  Mesh mesh = unit_box({2});
  mesh.facet_groups.pop_back();
  settings.boundaries.pop_back();
  CHECK_THROWS_WITH(build_model(settings, mesh, world()),
                    Contains("no group") && Contains("x = 1"));
}

TEST_CASE("Interior facets carry data only in a named part") {
  Mesh mesh = unit_box({2}, Comm());
  const int interior = static_cast<int>(mesh.facets.size());
  const int side = mesh.vertex(mesh.cell(0)[0])[0] == 0.5 ? 1 : 0;
  mesh.facets.push_back({0, side, false});
  mesh.facet_groups.push_back({{"middle"}, {interior}});
  Settings settings = heat();
  CHECK(build_model(settings, mesh, Comm()).parts[0].facets.size() == 2);
  settings.boundaries = {placed(inflow("all", "0"), "1")};
  CHECK(build_model(settings, mesh, Comm()).parts[0].facets.size() == 2);
  settings.boundaries.push_back(dirichlet("middle", "1"));
  const Model model = build_model(settings, mesh, Comm());
  const Space space = make_space(model, mesh, 1, Comm());
  const RowMap rows = make_rows(model, space);
  CHECK(rows.fixed_parts() == std::vector<int>{1});
  CHECK(space.coordinates()[rows.node_of(2)] == 0.5);
}

TEST_CASE("Manufactured data make the exact solution satisfy the equation and the inflow") {
  Settings settings;
  settings.manufacture = true;
  settings.unknowns[0].terms.flux = formula("(u + x) * p");
  settings.unknowns[0].terms.source = formula("-u^2");
  settings.unknowns[0].terms.exact = formula("t * x^2 + y");
  settings.boundaries = {inflow("xmax", "-u + p[1]"), dirichlet("xmin", "5"), part("default")};
  State s;
  s.u = s.t * s.x * s.x + s.y;
  s.px = 2 * s.t * s.x;
  s.py = 1;
  double capacity = 0;
  SECTION("storage") {
    settings.unknowns[0].terms.storage = formula("u^3");
    capacity = 3 * s.u * s.u;
  }
  SECTION("capacity") {
    settings.unknowns[0].terms.capacity = formula("1 + p[1]");
    capacity = 1 + s.px;
  }
  const Model model = Square(settings).model;
  const double divergence = (s.px + 1) * s.px + (s.u + s.x) * 2 * s.t + 1;
  CHECK(capacity * s.x * s.x - divergence ==
        value(model, model.regions[0].equations[0].source.node, s));
  CHECK((s.u + s.x) * (s.px * s.nx + s.ny) ==
        value(model, model.parts[0].conditions[0].data[0].node, s));
  CHECK(s.u == value(model, model.parts[1].conditions[0].data[0].node, s));
  CHECK(s.u == value(model, model.parts[2].conditions[0].data[0].node, s));
  CHECK(s.u == value(model, model.regions[0].equations[0].initial.node, s));
  // The user's terms still depend on u.
  const double exact = std::exchange(s.u, 0);
  CHECK(capacity * s.x * s.x - divergence + exact * exact ==
        value(model, model.regions[0].equations[0].source.node, s));
}

TEST_CASE("Manufacture refuses to differentiate a field in x") {
  Settings settings = heat();
  settings.manufacture = true;
  CHECK_THAT(refusal(settings), Contains("needs equation.exact"));
  settings.unknowns[0].terms.exact = formula("x * t");
  settings.fields["k"] = {FieldSettings::Kind::image, {1}, 1, 1};
  settings.unknowns[0].terms.capacity = formula("k");
  CHECK(refusal(settings) == "accepted");
  settings.unknowns[0].terms.flux = formula("k * p", "equation.flux");
  CHECK_THAT(refusal(settings), Contains("equation.flux reads the field 'k'"));
}

TEST_CASE(
    "Initial values on a border are the mean over the cells around them, and must be finite") {
  Settings settings = heat();
  settings.unknowns[0].terms.initial = formula("x + t * y", "equation.initial");
  settings.regions = {region("right", "x > 0.5")};
  settings.regions[0].terms[0].initial = formula("-1");
  const Square square(settings);
  const std::vector<double> u = initial_values(3, square.model, square.space, square.fields);
  const auto expected = [](double x, double y) {
    const double left = x + 3 * y;
    const double share = (1.5 + 0.5 * (int{y == 1} - int{y == 0})) / 3;  // three cells at each end
    return x > 0.5 ? -1 : x < 0.5 ? left : share * left - (1 - share);
  };
  CHECK(square.distance(square.rows.from_nodal(u.data()), 0, expected) < 1e-7);
  settings.unknowns[0].terms.initial = formula("1 / (x + 1 - y)", "equation.initial");
  CHECK_THAT(refusal(settings), Contains("equation.initial: is infinite at x = (0, 1)"));
}

TEST_CASE("Dirichlet data follow time, parameters and fields") {
  Settings settings = heat();
  settings.definitions = {{"a", 2.0}};
  settings.fields["g"] = {FieldSettings::Kind::cell, std::vector<double>(32, 5), 0, 0};
  settings.boundaries = {dirichlet("default", "a * g"), dirichlet("xmin", "t * y"),
                         inflow("ymax", "u")};
  Square square(settings);
  NodalFunction data = dirichlet_data(square.model, square.rows, square.fields);
  CHECK(data.inputs() ==
        dsl::mask(dsl::Input::t, dsl::Input::x, dsl::Input::field, dsl::Input::parameter));
  const int first = square.rows.halo().size();
  const auto distance = [&](double t, double rest) {
    std::vector<double> values(data.size());
    data.evaluate(t, values.data());
    return square.distance(values, first,
                           [=](double x, double y) { return x == 0 ? t * y : rest; });
  };
  CHECK(distance(1, 10) == 0);
  CHECK(distance(3, 10) == 0);
  data.set_parameters({4});
  CHECK(distance(3, 20) == 0);
  square.fields[0] = Field("g", {FieldSettings::Kind::image, {0.5}, 1, 1}, square.space);
  data.refresh_fields();
  CHECK(distance(3, 2) == 0);
  for (int i = 0; i < data.size(); ++i) {
    CHECK_THAT(
        data.key_of(i),
        Contains(square.space.coordinates()[2 * square.rows.node_of(first + i)] == 0 ? "xmin"
                                                                                     : "default"));
  }
}

TEST_CASE("Fields interpolate images, vertices, nodes and cells") {
  using Kind = FieldSettings::Kind;
  const Square square(heat());
  const Space& space = square.space;
  const std::vector<double> xy = space.gather(space.coordinates().data(), 2, true);
  std::vector<double> linear(25), quadratic(81), numbered(32);
  for (int n = 0; n < 25; ++n) linear[n] = xy[2 * n] + 2 * xy[2 * n + 1];
  for (int n = 0; n < 81; ++n) quadratic[n] = xy[2 * n] * xy[2 * n + 1];
  for (int c = 0; c < 32; ++c) numbered[c] = c;
  const Field vertices("f", {Kind::nodal, linear, 0, 0}, space);
  const Field nodes("f", {Kind::nodal, quadratic, 0, 0}, space);
  const Field cells("f", {Kind::cell, numbered, 0, 0}, space);
  const Field image("f", {Kind::image, {0, 0.1, 0.2, 0.3, 0.5, 0.6, 0.7, 0.8}, 4, 2}, space);

  const std::vector<double> point = {0.2, 0.7};
  const Basis basis = space.element().tabulate(point);
  const CellMap map(square.mesh, point);
  for (int c = 0; c < square.mesh.cell_count(); ++c) {
    MappedPoint mapped;
    map.map(c, &mapped);
    const double* x = mapped.x.data();
    CHECK(vertices.value(c, basis, 0, x) == Approx(x[0] + 2 * x[1]));
    CHECK(nodes.value(c, basis, 0, x) == Approx(x[0] * x[1]));
    CHECK(cells.value(c, basis, 0, x) == square.mesh.cell_origins[c]);
    const double grey =
        0.4 * std::clamp(x[0] - 0.125, 0.0, 0.75) + std::clamp(x[1] - 0.25, 0.0, 0.5);
    CHECK(image.value(c, basis, 0, x) == Approx(grey));
  }
  CHECK_THROWS_WITH(Field("f", {Kind::nodal, numbered, 0, 0}, space),
                    Contains("25 vertices") && Contains("81 nodes"));
  CHECK_THROWS_WITH(Field("f", {Kind::cell, linear, 0, 0}, space), Contains("32 cells"));
  numbered[3] = NAN;
  CHECK_THROWS_WITH(Field("f", {Kind::cell, numbered, 0, 0}, space), Contains("field.f: value 4"));
}
