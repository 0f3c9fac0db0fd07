#include "lib/problem/problem.h"

#include <cmath>
#include <locale>
#include <random>

#include "lib/problem/keys.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;
using Catch::Contains;
using Catch::StartsWith;
using Reals = std::vector<double>;
using Integers = std::vector<std::int64_t>;
using Changes = std::vector<std::pair<std::string, std::string>>;

namespace {

constexpr const char* heat = R"([mesh]
cells = [4, 6]
[equation]
flux = "p"
initial = 0
[time]
end = 1
)";

Problem changed(const Changes& changes) {
  Problem problem = Problem::parse(heat, "heat.toml");
  for (const auto& [key, text] : changes) problem.set(key, text);
  return problem;
}

Settings with(const Changes& changes) { return changed(changes).settings(); }

std::string refusal(const Changes& changes) {
  return failure([&] { with(changes); });
}

std::string file_refusal(const std::string& text) {
  return failure([&] { Problem::parse(text, "f.toml").settings(); });
}

Formula formula(const std::optional<Formula>& given) { return given.value_or(Formula()); }

template <typename Named>
std::string names(const std::vector<Named>& list) {
  std::string joined;
  for (const Named& item : list) joined += item.name + "|";
  return joined;
}

}  // namespace

TEST_CASE("A small file gets the documented defaults") {
  const Settings s = with({});
  CHECK(s.mesh.dimension == 2);
  CHECK(s.mesh.cells == Integers{4, 6});
  CHECK(s.mesh.lower == Reals{0, 0});
  CHECK(s.mesh.upper == Reals{1, 1});
  CHECK(s.degree == 2);
  CHECK(s.time.rtol == 1e-6);
  CHECK(s.time.method == TimeSettings::Method::radau);
  CHECK((!s.lumped && !s.time.stages && !s.time.step && s.boundaries.empty()));
  CHECK(formula(s.unknowns[0].terms.initial).text == "0");
  CHECK(formula(s.unknowns[0].terms.flux).key == "equation.flux (heat.toml:4)");
}

TEST_CASE("Every key has its help, and admits a default that is a value") {
  for (const Key& key : keys()) {
    INFO(key.name);
    CHECK((!key.type.empty() && key.help.back() == '.' && key.help.size() <= 100));
    const bool is_value =
        key.kind == KeyType::choice || key.default_text.find_first_of("0123456789") == 0;
    if (is_value) CHECK_NOTHROW(Problem().set(key.name, key.default_text));
  }
}

TEST_CASE("Keys reach their members of the settings") {
  const Settings s =
      with({{"mesh", "{shape='ball', dimension=3, cells=2.0, radius=2, refine=1}"},
            {"space", "{degree=3, mass='lumped'}"},
            {"equation", "{energy='E', capacity='C', source='S', exact='X', manufacture=true}"},
            {"equation.ellipticity", "warn"},
            {"region.core", "{where='x<0', storage='B', define={k=2, m='k*u'}}"},
            {"boundary.wall", "{}"},
            {"table.f", "{x=[2,1], y=[5,6], interpolation='pchip'}"},
            {"time", "{start=-1, end=inf, a=[[1,0],[2,3]], atol=1e-9, max_step=2, stops=[3,1,3]}"},
            {"time.stop_when", "t>2"},
            {"report.q", "{max='u^2', over=7}"},
            {"output", "{times=[2,1]}"},
            {"verify", "{levels=5, p=4, q=6}"}});
  CHECK((s.mesh.kind == MeshSettings::Kind::ball && s.mesh.dimension == 3 && s.mesh.radius == 2));
  CHECK((s.mesh.cells == Integers{2} && s.mesh.refine == 1 && s.degree == 3 && s.lumped));
  const Terms& e = s.unknowns[0].terms;
  CHECK(formula(e.energy).text + formula(e.capacity).text + formula(e.source).text +
            formula(e.exact).text ==
        "ECSX");
  CHECK((!e.flux && !e.initial && s.manufacture && s.ellipticity == Ellipticity::warn));
  const RegionSettings& core = s.regions.at(0);
  CHECK(formula(core.where).text + formula(core.terms[0].storage).text == "x<0B");
  CHECK(std::get<double>(core.definitions.at("k")) == 2);
  CHECK(std::get<Formula>(core.definitions.at("m")).key == "region.core.define.m");
  CHECK(names(s.boundaries) == "wall|");
  const TableSettings& f = s.tables.at("f");
  CHECK((f.x == Reals{1, 2} && f.y == Reals{6, 5} &&
         f.interpolation == TableSettings::Interpolation::pchip));
  CHECK((s.time.start == -1 && std::isinf(s.time.end) && s.time.atol == 1e-9));
  CHECK((s.time.max_step == 2.0 && s.time.stops == Reals{1, 3} && s.time.stop_when));
  CHECK((s.time.method == TimeSettings::Method::tableau && s.time.a.at(1) == Reals{2, 3}));
  CHECK((s.reports.at(0).kind == ReportSettings::Kind::max && s.reports[0].over == "7"));
  CHECK(s.output.times == Reals{1, 2});
  CHECK(with({{"output.every", "0.5"}}).output.every == 0.5);
  CHECK((s.verify.levels == 5 && s.verify.p == 4 && s.verify.q == 6));
}

TEST_CASE("An expression key keeps the text that was typed") {
  for (const char* text :
       {"[1,0]", "inf", "-p", "1.50", "1d-3", "2020-01-01", "1\na = 2; a", "true"}) {
    CHECK(formula(with({{"equation.flux", text}}).unknowns[0].terms.flux).text == text);
  }
  CHECK(formula(with({{"equation.flux", "\"2 * p\""}}).unknowns[0].terms.flux).text == "2 * p");
  CHECK(formula(with({{"equation.flux", "['x', 2]"}}).unknowns[0].terms.flux).text == "[x, 2]");
}

TEST_CASE("Numbers may be spelled as other languages spell them") {
  const Settings s = with({{"define.a", "1d-3"},
                           {"define.b", "'2'"},
                           {"time.end", "Inf"},
                           {"time.step", ".5"},
                           {"mesh.upper", "[2., 1d1]"}});
  CHECK(std::get<double>(s.definitions.at("a")) == 1e-3);
  CHECK(std::get<Formula>(s.definitions.at("b")).text == "2");
  CHECK((std::isinf(s.time.end) && s.time.step == 0.5 && s.mesh.upper == Reals{2, 10}));

  Problem problem = changed({});
  problem.set_real("space.degree", 3);
  problem.set_real("equation.source", 0.1);
  problem.set_reals("time.a", {1, 2, 3, 4});
  CHECK(problem.settings().degree == 3);
  CHECK(formula(problem.settings().unknowns[0].terms.source).text == "0.1");
  CHECK(problem.settings().time.a.at(1) == Reals{3, 4});
}

TEST_CASE("One number of cells serves every axis") {
  CHECK(with({{"mesh.cells", "8"}}).mesh.cells == Integers{8, 8});
  CHECK(with({{"mesh", "{cells=8}"}}).mesh.cells == Integers{8});
  CHECK(with({{"mesh", "{cells=8, dimension=3}"}}).mesh.cells == Integers{8, 8, 8});
  CHECK(with({{"mesh", "{cells=8, upper=[1,2], lower=-1}"}}).mesh.lower == Reals{-1, -1});
}

TEST_CASE("Named tables keep the user's order and names") {
  Problem problem = Problem::parse(std::string(heat) + R"(
[boundary.zed]
inflow = 1
[report]
z = { min = "u" }
"v1.2".max = "u"
a = { at = [0, 0] }
[boundary."entrée d'air"]
dirichlet = 1
[boundary.default]
inflow = 0)");
  problem.set("boundary.hot wall.inflow", "2");
  problem.set("report.z", "{integral='u'}");
  problem.set("report.\"v1.2\".max", "-u");
  const Settings s = problem.settings();
  CHECK(names(s.boundaries) == "zed|entrée d'air|default|hot wall|");
  CHECK(names(s.reports) == "z|v1.2|a|");
  CHECK(s.reports[0].kind == ReportSettings::Kind::integral);
  CHECK(s.reports[1].formula.text + s.reports[2].formula.text == "-uu");

  problem.unset("boundary.zed.inflow");
  problem.unset("report");
  CHECK(names(problem.settings().boundaries) == "entrée d'air|default|hot wall|");
  CHECK(problem.settings().reports.empty());
}

TEST_CASE("A failed set changes nothing, and copies are independent") {
  Problem problem = changed({});
  CHECK_THROWS(problem.set("time", "{end=5, rtol=-1}"));
  CHECK_THROWS(problem.set("report.a", "{at=[0,0], bad=1}"));
  CHECK_THROWS(problem.set_table("k", {0, 2, 1}, {1, 2, 3}));
  CHECK_THROWS(problem.set_real("define.a", NAN));
  Problem copy = problem;
  copy.set("time.end", "7");
  const Settings s = problem.settings();
  CHECK((s.time.end == 1 && s.reports.empty() && s.tables.empty() && s.definitions.empty()));
  CHECK(copy.settings().time.end == 7);
}

TEST_CASE("A bad key or value is refused with the key and the fix") {
  const std::vector<std::array<const char*, 3>> cases = {
      {"time.rtoll", "1", "did you mean time.rtol?"},
      {"equaton.flux", "p", "did you mean equation.flux?"},
      {"boundary.left.neumann", "0", "did you mean boundary.left.inflow?"},
      {"mesh.degree", "1", "did you mean space.degree?"},
      {"boundary.left.dirichlett", "1", "did you mean boundary.left.dirichlet?"},
      {"boundary.left.neumann", "1", "where, dirichlet, inflow"},
      {"time.end.x", "1", "time.end is not a table"},
      {"time..end", "1", "not a key"},
      {"space.degree", "0", "1 to 6"},
      {"space.degree", "2.5", "expected an integer"},
      {"space.degree", "1e30", "1 to 6"},
      {"time.end", "nan", "expected a number"},
      {"time.end", "0,5", "expected a number"},
      {"time.end", "-1", "not later than time.start"},
      {"time.step", "0", "above 0"},
      {"time.step", "1e-300", "pieces"},
      {"time.method", "rk4", "one of radau"},
      {"time.method", "tableau", "needs the matrix"},
      {"time.a", "[[1,2],[3]]", "square"},
      {"equation.source", "nan", "expected an expression"},
      {"equation.source", " ", "expected an expression"},
      {"equation.energy", "u", "equation.flux is set too"},
      {"equation.manufacture", "true", "needs equation.exact"},
      {"mesh.cells", "[4,0]", "entry 2"},
      {"mesh.cells", "[1,1,1,1,1,1,1]", "1 to 6"},
      {"mesh.upper", "[1,1,1]", "one entry for each axis"},
      {"mesh.lower", "[0,1]", "axis 2"},
      {"mesh.radius", "2", "does not apply to a box"},
      {"boundary.a", "{where='x<0'}", "needs dirichlet or inflow"},
      {"boundary.default", "{where='x<0', inflow=0}", "use another name"},
      {"report.a", "u", "expected a table"},
      {"report.a", "{min=u}", "need quotes"},
      {"report.a", "{at=[0]}", "one coordinate for each axis"},
      {"report.a", "{at=[0,0], over='b'}", "does not go with at"},
      {"table.k", "{x=[0,1], y=[1]}", "but x has 2"},
      {"table.k", "{x=[0,1,1], y=[1,2,3]}", "entry 3"},
      {"table.k.file", "absent.csv", "no such file"},
      {"output", "{every=1, times=[1]}", "output.times is set too"},
      {"output.plot", "a.svg", ".png"}};
  for (const auto& [key, text, hint] : cases) {
    CHECK_THAT(refusal({{key, text}}), Contains(key) && Contains(hint));
  }
  CHECK_THAT(refusal({{"mesh.cells", "[1,1,1,1]"}, {"space.degree", "3"}}), Contains("1 to 2"));
  CHECK_THAT(refusal({{"define.k", "1"}, {"table.k", "{x=[0,1], y=[1,2]}"}}),
             Contains("this name"));
}

TEST_CASE("Required keys are named when they are missing") {
  for (const char* key : {"mesh.cells", "equation.flux", "equation.initial"}) {
    Problem problem = changed({});
    problem.unset(key);
    CHECK_THAT(failure([&] { problem.settings(); }), StartsWith(std::string(key) + ": missing"));
  }
  CHECK_NOTHROW(with({{"equation", "{}"}, {"region.a", "{flux='p', initial=0}"}}));
}

TEST_CASE("A fault in a file names its line") {
  const std::string text = heat;
  CHECK_THAT(file_refusal(text + "rtl = 1"), StartsWith("f.toml:8: time.rtl: unknown"));
  CHECK_THAT(file_refusal(text + "\nstart = 2"), StartsWith("f.toml:7: time.end"));
  CHECK_THAT(file_refusal(text + "step = 0,5"), StartsWith("f.toml:8") && Contains("0.5"));
  CHECK_THAT(file_refusal(text + "end = 2"), StartsWith("f.toml:8"));
  CHECK_THAT(file_refusal(text + "[tme]"), StartsWith("f.toml:8: tme: unknown"));
  CHECK_THAT(file_refusal(text + "method = “radau”"), StartsWith("f.toml:8") && Contains("quotes"));
  CHECK_THAT(file_refusal(text + "[output]\nnodes = \"out\\table.csv\""), Contains("write /"));
}

TEST_CASE("Deep nesting and mangled files are refused without harm") {
  std::string dotted = "a";
  for (int i = 0; i < 200000; ++i) dotted += ".a";
  for (const std::string& text :
       {"a = " + std::string(200000, '['), dotted + "=1", "[" + dotted + "]",
        "a = '''x'''''\nb = \"\\\\\"\n" + dotted + "=1"}) {
    CHECK_THAT(file_refusal(text), Contains("levels"));
  }
  const std::string letters = "[]{}=.,\"'#\n \\-+e1_:\xE9";
  std::mt19937 random(1);
  int refused = 0;
  for (int round = 0; round < 2000; ++round) {
    std::string text = std::string(heat) + "[report]\na = { at = [0.5, 1], of = '''u''' }\n";
    for (int i = 0; i < 2; ++i) text[random() % text.size()] = letters[random() % letters.size()];
    const std::string message = file_refusal(text);
    REQUIRE(message.size() < 400);
    refused += message != "(no failure)";
  }
  CHECK(refused > 1000);
}

TEST_CASE("Numbers are read the same under a locale with decimal commas") {
  struct German : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    char do_thousands_sep() const override { return '.'; }
    std::string do_grouping() const override { return "\3"; }
  };
  const std::locale before = std::locale::global(std::locale(std::locale(), new German));
  const Settings s = with({{"time.end", "1.250"}, {"equation", "{flux='p', initial=1234.5}"}});
  std::locale::global(before);
  CHECK(s.time.end == 1.25);
  CHECK(formula(s.unknowns[0].terms.initial).text == "1234.5");
}

TEST_CASE("Paths are relative to their file, and outputs overwrite no input") {
  const Scratch scratch;
  scratch.write("k é.csv", "0,1\n1,2\n");
  const auto file = scratch.write(
      "a.toml", std::string(heat) + "[table.k]\nfile = 'k é.csv'\n[output]\nnodes = 'u.csv'");
  const Problem loaded = Problem::load(file);
  CHECK(loaded.settings().tables.at("k").y == Reals{1, 2});
  CHECK(loaded.settings().output.nodes == scratch / "u.csv");
  CHECK(with({{"output.nodes", "1.50"}}).output.nodes == std::filesystem::current_path() / "1.50");
  CHECK(with({{"output.nodes", "a"}, {"output.nodes", ""}}).output.nodes.empty());
  CHECK_NOTHROW(with({{"output.nodes", "/dev/null"}, {"output.history", "/dev/null"}}));

  std::filesystem::create_symlink("k é.csv", scratch / "link");
  for (const auto& [name, other] :
       Changes{{"a.toml", "problem file"}, {"link", "table.k.file"}, {"./u.csv", "output.nodes"}}) {
    Problem problem = loaded;
    problem.set("output.history", (scratch / name).string());
    CHECK_THAT(failure([&] { problem.settings(); }), Contains("output.history") && Contains(other));
  }
}

TEST_CASE("A host's arrays replace the mesh, tables and fields") {
  Problem problem = changed({{"mesh.refine", "1"},
                             {"field.f.file", "absent.png"},
                             {"table.k", "{file='absent.csv', interpolation='pchip'}"}});
  CHECK_THAT(failure([&] { problem.set_cell_tags({1}); }), Contains("before"));
  CHECK_THAT(failure([&] { problem.set_mesh(1, {0, 1}, 2, {1, 2}); }), Contains("vertex 2"));
  CHECK_THAT(failure([&] { problem.set_mesh(1, {0, NAN}, 2, {0, 1}); }), Contains("nan"));
  problem.set_mesh(1, {0, 1, 3}, 2, {0, 1, 1, 2});
  problem.set_table("k", {0, 1}, {2, 3});
  problem.set_field("f", {FieldSettings::Kind::cell, {4, 5}});
  const Problem untagged = problem;
  CHECK_THAT(failure([&] { problem.set_cell_tags({1}); }), Contains("1 tags for 2 cells"));
  problem.set_cell_tags({7, 8});
  problem.set_facet_tags(1, {2}, {9});
  const Settings s = problem.settings();
  CHECK((s.mesh.kind == MeshSettings::Kind::arrays && s.mesh.dimension == 1 && s.mesh.refine == 1));
  CHECK((s.mesh.arrays->cell_tags == Integers{7, 8} && s.mesh.arrays->facet_tags == Integers{9}));
  CHECK(s.tables.at("k").interpolation == TableSettings::Interpolation::pchip);
  CHECK(s.fields.at("f").values == Reals{4, 5});
  CHECK(untagged.settings().mesh.arrays->cell_tags.empty());
  problem.set("mesh", "{cells=[3]}");
  CHECK(problem.settings().mesh.kind == MeshSettings::Kind::box);
}
