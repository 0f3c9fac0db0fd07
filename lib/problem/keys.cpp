#include "lib/problem/keys.h"

#include <fmt/format.h>

#include <array>
#include <cmath>

#include "lib/support/limits.h"

namespace paraflux {
namespace {

constexpr double largest = std::numeric_limits<double>::max();
constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr Bounds positive = {0, largest, true};

/// In the order of KeyType.
constexpr std::array<const char*, 14> type_names = {"boolean",       "integer",
                                                    "real",          "list of integers",
                                                    "list of reals", "matrix",
                                                    "choice",        "name",
                                                    "input path",    "output path",
                                                    "expression",    "real or expression",
                                                    "list of names", "boolean or list of axes"};

std::string describe(const Bounds& bounds) {
  if (bounds.high < largest) {
    return fmt::format(bounds.excludes_low ? "above {}, up to {}" : "{} to {}", bounds.low,
                       bounds.high);
  }
  const bool open = std::isinf(bounds.high);
  if (bounds.low == -infinity) return "a number, or -inf";
  if (bounds.low == -largest) return open ? "a number, or inf" : "";
  return fmt::format("{} {}{}", bounds.excludes_low ? "above" : "at least", bounds.low,
                     open ? ", or inf" : "");
}

class KeyList {
 public:
  void add(const std::string& name, KeyType kind, const char* default_text, const std::string& help,
           const Bounds& bounds = {}) {
    const char* type = type_names.at(static_cast<std::size_t>(kind));
    keys_.push_back({name, type, default_text, describe(bounds), help, kind, bounds, {}});
  }

  /// The first choice is the default. The order is that of the enumeration in settings.h.
  void add_choice(const std::string& name, const std::vector<std::string>& choices,
                  const char* help) {
    add(name, KeyType::choice, choices.front().c_str(), help);
    keys_.back().choices = choices;
    keys_.back().range = fmt::format("{}", fmt::join(choices, ", "));
  }

  /// An expression of `table`, and its form for one unknown of a system.
  void add_by_unknown(const std::string& table, const std::string& name, const std::string& help) {
    add(table + "." + name, KeyType::expression, "", help);
    add(table + ".UNKNOWN." + name, KeyType::expression, "",
        "The same, for one unknown of a system.");
  }

  std::vector<Key> take() { return std::move(keys_); }

 private:
  std::vector<Key> keys_;
};

void add_space(KeyList& list) {
  list.add_choice("mesh.shape", {"box", "ball"}, "The mesh to generate, when there is no file.");
  list.add("mesh.dimension", KeyType::integer, "",
           "The dimension of a ball, or of a box whose cells are one number.", {1, max_dimension});
  list.add("mesh.cells", KeyType::integers, "",
           "Cells along each axis of a box, or across one radius of a ball.", {1, 1e9});
  list.add("mesh.lower", KeyType::reals, "0", "The lowest corner of a box.");
  list.add("mesh.upper", KeyType::reals, "1", "The highest corner of a box.");
  for (const std::string axis : {"x", "y", "z"}) {
    list.add("mesh." + axis, KeyType::reals, "",
             fmt::format("Rising {} of planes in a box, ends included. mesh.cells then counts the "
                         "cells of each interval.",
                         axis));
  }
  list.add("mesh.radius", KeyType::real, "1", "The radius of a ball, centred at 0.", positive);
  list.add("mesh.file", KeyType::input_path, "", "A Gmsh file, of format 2.2 or 4.1.");
  list.add("mesh.scale", KeyType::real, "1",
           "Multiplies the coordinates of a file or a host's arrays: 0.001 for millimetres.",
           positive);
  list.add("mesh.merge", KeyType::boolean, "false",
           "Nodes of a file that lie in one place become one node.");
  list.add("mesh.periodic", KeyType::axes, "false",
           "The axes whose opposite sides are joined. true: all axes, or a file's $Periodic.");
  list.add_choice("mesh.symmetry", {"none", "cylindrical", "spherical"},
                  "With a symmetry, x is the radius, and integrals are those of the whole body.");
  list.add("mesh.refine", KeyType::integer, "0", "The number of uniform refinements.", {0, 30});
  list.add("space.degree", KeyType::integer, "2",
           fmt::format("The degree of the Lagrange elements; at most {} beyond three dimensions.",
                       max_degree_beyond_3d),
           {1, max_degree});
  list.add_choice("space.mass", {"consistent", "lumped"}, "The form of the mass matrix.");
  list.add_choice("space.upwind", {"auto", "none"},
                  "Whether to stabilise cells where convection outweighs diffusion.");
  list.add("space.rtol", KeyType::real, "a fixed mesh",
           "The mesh adapts, to keep the relative L2 error below this.", {1e-12, 0.5});
  list.add("space.max_nodes", KeyType::integer, "automatic",
           "The most nodes of an adapted mesh. A run that needs more goes on, and warns.",
           {2, 2e9});
}

void add_data(KeyList& list) {
  list.add("define.NAME", KeyType::definition, "",
           "A number is a parameter that a host may change; a string is a named expression.");
  list.add("table.NAME.x", KeyType::reals, "",
           "The arguments of the function NAME(..), rising or falling.");
  list.add("table.NAME.y", KeyType::reals, "",
           "Its values; it is constant outside the range of x.");
  list.add("table.NAME.file", KeyType::input_path, "",
           "A file of two columns, instead of x and y.");
  list.add("table.NAME.columns", KeyType::names, "",
           "The two columns of a wider file, by header or by number from 1.");
  list.add_choice(
      "table.NAME.interpolation", {"linear", "pchip", "step"},
      "Straight lines, smooth cubics that do not overshoot, or each value up to the next x.");
  list.add("table.NAME.periodic", KeyType::boolean, "false",
           "The table repeats outside its range, from its first x to its last.");
  list.add("field.NAME.file", KeyType::input_path, "",
           "An image, stretched over the mesh's bounding box: black is 0 and white is 1.");
}

struct Term {
  const char *name, *default_text, *help;
};

constexpr std::array<Term, 9> terms = {{
    {"flux", "", "The vector f in du/dt = div f, from p = grad u, u, position and time."},
    {"energy", "", "Instead of flux: a scalar whose gradient in p is the flux."},
    {"storage", "u", "The conserved quantity, whose time derivative is the left side."},
    {"capacity", "", "Instead of storage: the factor of du/dt on the left side."},
    {"source", "0", "The term that is added to the right side."},
    {"initial", "exact", "The solution at time.start."},
    {"exact", "", "The exact solution, against which errors are measured."},
    {"lower", "", "A lower bound on u, from position and time, that holds at every node."},
    {"upper", "", "An upper bound on u, from position and time, that holds at every node."},
}};

void add_checks(KeyList& list, const std::string& table) {
  list.add(table + ".manufacture", KeyType::boolean, "false",
           "Add the source and the Dirichlet data that make exact the solution, for all unknowns.");
  list.add_choice(
      table + ".ellipticity", {"error", "warn", "ignore"},
      "What a negative eigenvalue of the symmetric part of df/dp brings, for all unknowns.");
}

void add_equation(KeyList& list) {
  for (const Term& term : terms) {
    list.add(fmt::format("equation.{}", term.name), KeyType::expression, term.default_text,
             term.help);
  }
  add_checks(list, "equation");
}

void add_unknowns(KeyList& list) {
  for (const auto& [name, default_text, help] : terms) {
    const bool is_storage = std::string_view(name) == "storage";
    list.add(fmt::format("unknown.NAME.{}", name), KeyType::expression,
             is_storage ? "NAME" : default_text,
             fmt::format("As equation.{}, for one of up to {} unknowns.", name, max_unknowns));
  }
  list.add("unknown.NAME.atol", KeyType::real, "time.atol",
           "The absolute tolerance of this unknown.", positive);
  add_checks(list, "unknown.NAME");
}

void add_regions(KeyList& list) {
  list.add("region.NAME.where", KeyType::expression, "",
           "A condition at the centres of cells. Without it, NAME is a group's name or number.");
  // This precedes the keys by unknown, so that region.NAME.define.source is a definition.
  list.add("region.NAME.define.NAME", KeyType::definition, "",
           "Takes the place of a definition in this region.");
  for (const Term& term : terms) {
    list.add_by_unknown("region.NAME", term.name,
                        fmt::format("Takes the place of equation.{} in this region.", term.name));
  }
}

void add_boundaries(KeyList& list) {
  const std::string part = "boundary.NAME";
  list.add(part + ".where", KeyType::expression, "",
           "A condition at the centres of facets. Without it, NAME is a side, a group or default.");
  list.add_by_unknown(
      part, "dirichlet",
      "The value of u, or \"exact\". With no boundary table at all, u = 0 on the whole boundary.");
  list.add_by_unknown(part, "inflow",
                      "Instead of dirichlet: flux . normal, so that a positive value adds heat.");
  list.add_by_unknown(part, "lower",
                      "A lower bound on u. The inflow holds where it is not reached.");
  list.add_by_unknown(part, "upper",
                      "An upper bound on u. The inflow holds where it is not reached.");
  list.add(part + ".interior", KeyType::boolean, "false",
           "Lets where pick facets inside the mesh too. There inflow is a source for each unit of "
           "area.");
}

void add_points_and_interfaces(KeyList& list) {
  list.add("point.NAME.at", KeyType::reals, "", "The place of a point source.");
  list.add_by_unknown("point.NAME", "source",
                      "Its total strength, from t and from u at that place.");
  list.add("interface.NAME.between", KeyType::names, "",
           "Two regions, across whose common facets u may jump.");
  list.add_by_unknown(
      "interface.NAME", "flow",
      "What passes from the first to the second for each unit of area, with from(..) and to(..).");
}

void add_time(KeyList& list) {
  list.add("time.start", KeyType::real, "0", "The time of the initial data.");
  list.add("time.end", KeyType::real, "",
           "The last time; inf runs to the steady state. Only a host that advances may omit it.",
           {-largest, infinity});
  list.add_choice("time.method", {"radau", "lobatto3c", "sdirk", "tableau"},
                  "The family of Runge-Kutta methods.");
  list.add("time.a", KeyType::matrix, "", "The Runge-Kutta matrix of the method tableau, by rows.");
  list.add("time.stages", KeyType::integer, "automatic", "The number of stages.", {1, max_stages});
  list.add("time.step", KeyType::real, "adaptive", "A fixed time step.", positive);
  list.add("time.rtol", KeyType::real, "1e-6",
           "The relative tolerance (space.rtol / 3 if only that is set); with a fixed step, of the "
           "stages.",
           {1e-15, 0.5});
  list.add("time.atol", KeyType::real, "scaled to u", "The absolute tolerance.", positive);
  list.add("time.max_step", KeyType::real, "inf", "The longest step.", {0, infinity, true});
  list.add("time.stops", KeyType::reals, "", "Times that a step must land on.");
  list.add("time.stop_when", KeyType::expression, "",
           "A condition on t and the reports that ends the run where it first holds.");
}

void add_events(KeyList& list) {
  list.add("event.NAME.when", KeyType::expression, "",
           "A condition on t, parameters and reports. A step ends each time that it turns true.");
  list.add("event.NAME.set.PARAMETER", KeyType::expression, "",
           "The value that the parameter then takes.");
}

void add_solver(KeyList& list) {
  list.add_choice("solver.linear", {"auto", "fused", "assembled"},
                  "One multigrid cycle over all stages, or a Tpetra matrix on Trilinos's solvers.");
  list.add("solver.parameters", KeyType::input_path, "",
           "A Teuchos XML file that overrides the choices of the assembled solver.");
  list.add("solver.threads", KeyType::integer, "1",
           "The threads of one solver; 0 takes all cores that the process may use.", {0, 1024});
}

void add_fitting(KeyList& list) {
  list.add("sensitivity.parameters", KeyType::names, "",
           "The parameters by which every report is differentiated.");
  list.add("fit.parameters", KeyType::names, "",
           "The parameters to fit, starting from their values in define.");
  list.add("fit.lower.PARAMETER", KeyType::real, "-inf", "The least value of a fitted parameter.",
           {-infinity, largest});
  list.add("fit.upper.PARAMETER", KeyType::real, "inf", "The greatest value of a fitted parameter.",
           {-largest, infinity});
  list.add("fit.data", KeyType::input_path, "",
           "A CSV file: the time, then columns named after reports. Empty cells are gaps.");
  list.add("fit.sigma.NAME", KeyType::real, "from the residuals",
           "The standard deviation of the measurements of the report NAME.", positive);
  list.add("fit.plot", KeyType::output_path, "",
           "A picture of the data and the fitted curves (.png).");
}

void add_results(KeyList& list) {
  list.add("report.NAME.at", KeyType::reals, "", "Report a value at this point.");
  list.add("report.NAME.of", KeyType::expression, "u", "What to evaluate at the point.");
  list.add("report.NAME.integral", KeyType::expression, "", "Report the integral of this.");
  list.add("report.NAME.min", KeyType::expression, "", "Report the least value of this.");
  list.add("report.NAME.max", KeyType::expression, "", "Report the greatest value of this.");
  list.add("report.NAME.over", KeyType::name, "the domain",
           "The region or boundary part of an integral, min or max.");
  list.add("output.nodes", KeyType::output_path, "", "A CSV file of u at the nodes, at the end.");
  list.add("output.series", KeyType::output_path, "", "A ParaView series (.pvd).");
  list.add("output.history", KeyType::output_path, "", "A CSV file of the reports against time.");
  list.add("output.plot", KeyType::output_path, "", "A picture of the solution (.png).");
  list.add("output.plot_mesh", KeyType::boolean, "true if the mesh adapts",
           "The picture shows the edges of the cells.");
  list.add("output.checkpoint", KeyType::output_path, "",
           "A file to resume from, written at the output times and on an interrupt.");
  list.add("output.times", KeyType::reals, "", "The times of output. Steps need not end on them.");
  list.add("output.every", KeyType::real, "", "Instead of times: the interval between them.",
           positive);
  list.add("verify.levels", KeyType::integer, "automatic",
           "The number of levels in a convergence study.", {2, 16});
  list.add("verify.p", KeyType::real, "automatic",
           "The exponent in time of the maximal regularity norm.", {1, largest, true});
  list.add("verify.q", KeyType::real, "automatic",
           "The exponent in space of the maximal regularity norm.", {1, largest, true});
  list.add("verify.plot", KeyType::output_path, "", "A log-log plot of the study (.png).");
}

}  // namespace

const std::vector<Key>& keys() {
  static const std::vector<Key> table = [] {
    KeyList list;
    add_space(list);
    add_data(list);
    add_equation(list);
    add_unknowns(list);
    add_regions(list);
    add_boundaries(list);
    add_points_and_interfaces(list);
    add_events(list);
    add_time(list);
    add_solver(list);
    add_results(list);
    add_fitting(list);
    return list.take();
  }();
  return table;
}

}  // namespace paraflux
