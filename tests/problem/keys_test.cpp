// The keys of systems, bounds, points, interfaces, events and fits.
#include <cmath>

#include "lib/problem/problem.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;
using Catch::Contains;
using Reals = std::vector<double>;
using Words = std::vector<std::string>;
using Changes = std::vector<std::pair<std::string, std::string>>;

namespace {

constexpr const char* single = R"(
mesh.cells = [4, 6]
define = { k = 1, h = 2, law = "k * u" }
equation = { flux = "p", initial = 0 }
region.steel = { where = "x < 0.5", define.k = 3 }
report.probe.at = [0, 0]
time.end = 1
)";

constexpr const char* coupled = R"toml(
mesh.cells = [4]
time.end = 1
[unknown.trapped]
source = "c"
initial = 0
atol = 1e-9
[unknown.c]
flux = "grad(c)"
initial = 1
)toml";

Settings with(const char* text, const Changes& changes) {
  Problem problem = Problem::parse(text);
  for (const auto& [key, value] : changes) problem.set(key, value);
  return problem.settings();
}

std::string text_of(const std::optional<Formula>& formula) { return formula ? formula->text : "-"; }

void check_refusals(const char* text, const std::vector<std::array<const char*, 3>>& cases) {
  for (const auto& test : cases) {
    CHECK_THAT(failure([&] {
                 with(text, {{test[0], test[1]}});
               }),
               Contains(test[0]) && Contains(test[2]));
  }
}

}  // namespace

TEST_CASE("Planes give a box its ends, and periodic names its axes") {
  const MeshSettings box = with(single, {{"mesh.y", "[1, 2, 5]"}, {"mesh.periodic", "y"}}).mesh;
  CHECK(box.planes == Matrix{{}, {1, 2, 5}});
  CHECK((box.lower == Reals{0, 1} && box.upper == Reals{1, 5}));
  CHECK((box.periodic && box.periodic_axes == std::vector{1}));
  CHECK(with(single, {{"mesh.periodic", "true"}}).mesh.periodic_axes == std::vector{0, 1});
  CHECK(!with(single, {{"mesh.periodic", "[]"}, {"mesh.merge", "false"}}).mesh.periodic);
  CHECK(with(single, {{"mesh", "{cells=2, x=[0,1], y=[0,2]}"}}).mesh.dimension == 2);

  Problem problem = Problem::parse(single);
  problem.set_real("mesh.scale", 0.001);
  problem.set("mesh.symmetry", "cylindrical");
  problem.set_mesh(2, {0, 0, 1, 0, 0, 1}, 3, {0, 1, 2});
  CHECK(problem.settings().mesh.scale == 0.001);
  CHECK(problem.settings().mesh.symmetry == Symmetry::cylindrical);
}

TEST_CASE("Bounds, points, interfaces and events reach the settings") {
  const Settings s =
      with(single, {{"equation.lower", "x"},
                    {"region.steel.upper", "2"},
                    {"boundary.face", "{where='x>0', interior=true, inflow=0, upper=1}"},
                    {"point.well", "{at=[0.5, 0.25], source='-u'}"},
                    {"interface.joint", "{between=['steel', 7], flow='h'}"},
                    {"event.off", "{when='probe > 1', set={k=0, h='2*h', steel.k=4}}"},
                    {"table.f", "{x=[0,1], y=[1,2], interpolation='step', periodic=true}"}});
  CHECK(text_of(s.unknowns[0].terms.lower) + text_of(s.regions[0].terms[0].upper) == "x2");
  CHECK((s.boundaries.at(0).interior && text_of(s.boundaries[0].conditions.at(0).upper) == "1"));
  CHECK((s.points.at(0).at == Reals{0.5, 0.25} && text_of(s.points[0].sources.at(0)) == "-u"));
  CHECK(s.interfaces.at(0).between == std::array<std::string, 2>{"steel", "7"});
  std::string set;
  for (const auto& [name, value] : s.events.at(0).set) set += name + "=" + value.text + " ";
  CHECK(set == "k=0 h=2*h steel.k=4 ");
  CHECK((s.tables.at("f").periodic &&
         s.tables.at("f").interpolation == TableSettings::Interpolation::step));
}

TEST_CASE("One tolerance serves space and time, and the end may be left open") {
  CHECK(with(single, {{"space.rtol", "1e-3"}}).time.rtol == Approx(1e-3 / 3));
  const Settings s = with(single, {{"space", "{rtol=1e-3, max_nodes=1e5, upwind='none'}"},
                                   {"time", "{rtol=1e-5}"},
                                   {"solver", "{linear='assembled', threads=0}"}});
  CHECK((s.adaptation.rtol == 1e-3 && s.adaptation.max_nodes == 100000 && !s.upwind));
  CHECK((s.time.rtol == 1e-5 && !s.time.has_end && std::isinf(s.time.end)));
  CHECK((s.solver.linear == SolverSettings::Linear::assembled && s.solver.threads == 0));
}

TEST_CASE("A fit names its parameters, bounds and data") {
  const Scratch scratch;
  for (const char* list : {"['h', 'steel.k']", "[h, steel.k]", "h,steel.k"}) {
    CHECK(with(single, {{"sensitivity.parameters", list}}).sensitivities == Words{"h", "steel.k"});
  }
  const FitSettings fit =
      with(single, {{"fit.parameters", "k"},
                    {"fit.lower.steel.k", "0.5"},
                    {"fit.upper", "{k=9}"},
                    {"fit.sigma.probe", "0.1"},
                    {"fit.data", scratch.write("d.csv", "t,probe\n1,2\n").string()}})
          .fit;
  CHECK((fit.parameters == Words{"k"} && fit.lower.at("steel.k") == 0.5 && fit.upper.at("k") == 9));
  CHECK((fit.sigma.at("probe") == 0.1 && fit.data.columns == Matrix{{2}}));
}

TEST_CASE("Unknowns keep the order of the file, and each has its own terms") {
  const Settings s = with(coupled, {{"unknown.phi", "{storage=0, flux='grad(phi)'}"},
                                    {"region.a", "{c.source=1, define.source=2}"},
                                    {"boundary.xmin.c", "{dirichlet='exact'}"},
                                    {"boundary.xmin.phi.inflow", "3"},
                                    {"point.p", "{at=[0], phi.source=4}"},
                                    {"interface.i", "{between=['a','b'], c.flow=5}"}});
  REQUIRE((s.is_system && s.unknowns.size() == 3));
  CHECK(s.unknowns[0].name + s.unknowns[1].name + s.unknowns[2].name == "trappedcphi");
  CHECK((s.unknowns[0].atol == 1e-9 && text_of(s.unknowns[2].terms.initial) == "0"));
  std::string found;
  for (std::size_t i = 0; i < 3; ++i) {
    const ConditionSettings& wall = s.boundaries.at(0).conditions.at(i);
    found += text_of(s.regions.at(0).terms.at(i).source) + text_of(wall.dirichlet) +
             text_of(wall.inflow) + text_of(s.points.at(0).sources.at(i)) +
             text_of(s.interfaces.at(0).flows.at(i)) + " ";
  }
  CHECK(found == "----- 1exact--5 --34- ");
  CHECK(s.regions[0].definitions.count("source") == 1);

  Changes many;
  for (int i = 2; i < max_unknowns; ++i)
    many.emplace_back(fmt::format("unknown.a{}.initial", i), "0");
  CHECK(with(coupled, many).unknowns.size() == max_unknowns);
  many.emplace_back("unknown.last.initial", "0");
  CHECK_THAT(failure([&] { with(coupled, many); }), Contains("unknown.last") && Contains("limit"));
}

TEST_CASE("Contradictory keys are refused by name") {
  check_refusals(single, {{"mesh.x", "[0, 2, 1]", "must rise"},
                          {"mesh.z", "[0, 1]", "no such axis"},
                          {"mesh.scale", "2", "does not apply to a box"},
                          {"mesh.periodic", "['z']", "no axis"},
                          {"mesh.periodc", "true", "did you mean mesh.periodic?"},
                          {"boundary.a", "{dirichlet=0, upper=1}", "does not go with dirichlet"},
                          {"boundary.a.upper", "1", "inflow = 0"},
                          {"boundary.a.u.inflow", "1", "did you mean boundary.a.inflow?"},
                          {"point.a", "{at=[0], source=1}", "one coordinate for each axis"},
                          {"point.a", "{at=[0, 0]}", "point.a.source: missing"},
                          {"point.a.sorce", "1", "did you mean point.a.source?"},
                          {"interface.a", "{between=['b', 'b'], flow=1}", "two different"},
                          {"event.a", "{set={k=1}}", "when: missing"},
                          {"event.a", "{when='t>1', set={law=1}}", "not a parameter"},
                          {"table.f", "{x=[0,1], y=[0,1], columns=[1,2]}", "from a file"},
                          {"sensitivity.parameters", "stel.k", "Did you mean steel.k?"},
                          {"sensitivity.parameters", "k,k", "twice"},
                          {"fit", "{lower.k=2, upper.k=1}", "not below"},
                          {"fit.sigma.prob", "1", "Did you mean probe?"},
                          {"solver.parameters", "absent.xml", "no such file"}});
  check_refusals(coupled, {{"equation.flux", "p", "unknown.trapped"},
                           {"boundary.a.inflow", "0", "name the unknown"},
                           {"boundary.a.traped.inflow", "0", "Did you mean trapped?"},
                           {"boundary.a.c.inflw", "0", "did you mean boundary.a.c.inflow?"},
                           {"boundary.a.trapped.dirichlet", "0", "has no flux"},
                           {"unknown.d", "{flux='grad(d)'}", "unknown.d.initial: missing"},
                           {"unknown.t", "{initial=0}", "another name"},
                           {"define.c", "1", "this name too"},
                           {"report.a", "{at=[0]}", "report.a.of: missing"}});
  CHECK_THAT(failure([] {
               with(single, {{"mesh.upper", "[1, 1]"}, {"mesh.x", "[0, 2]"}});
             }),
             Contains("mesh.upper has 1"));
  CHECK_THAT(failure([] { Problem::parse(single).unset("boundary.a.inflw"); }),
             Contains("did you mean"));
}

TEST_CASE("A host's law takes the place of a table, and no other name") {
  Problem problem = Problem::parse(single);
  const LawSettings law{2, [](int, const double*, double*, double*) {}};
  problem.set_table("soil", {0, 1}, {1, 2});
  problem.set_law("soil", law);
  CHECK(problem.settings().tables.empty());
  CHECK(problem.settings().laws.at("soil").arguments == 2);
  problem.set_law("k", law);
  CHECK_THAT(failure([&] { problem.settings(); }), Contains("define.k: a law has this name"));
}

TEST_CASE("A group of a mesh needs no table to be a side of an interface") {
  Problem problem = Problem::parse(single);
  problem.set_mesh(2, {0, 0, 1, 0, 0, 1}, 3, {0, 1, 2});
  problem.set("interface.joint", R"({between = [7, "steel"], flow = 0})");
  const Settings settings = problem.settings();
  REQUIRE(settings.regions.size() == 2);
  CHECK(settings.regions[1].name == "7");
}
