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
constexpr std::array<const char*, 12> type_names = {
    "boolean", "integer", "real",       "list of integers", "list of reals", "matrix",
    "choice",  "name",    "input path", "output path",      "expression",    "real or expression"};

std::string describe(const Bounds& bounds) {
  if (bounds.high < largest) {
    return fmt::format(bounds.excludes_low ? "above {}, up to {}" : "{} to {}", bounds.low,
                       bounds.high);
  }
  const bool open = std::isinf(bounds.high);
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
  void add_choice(const char* name, const std::vector<std::string>& choices, const char* help) {
    add(name, KeyType::choice, choices.front().c_str(), help);
    keys_.back().choices = choices;
    keys_.back().range = fmt::format("{}", fmt::join(choices, ", "));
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
  list.add("mesh.radius", KeyType::real, "1", "The radius of a ball, centred at 0.", positive);
  list.add("mesh.file", KeyType::input_path, "", "A Gmsh file, of format 2.2 or 4.1.");
  list.add("mesh.refine", KeyType::integer, "0", "The number of uniform refinements.", {0, 30});
  list.add("space.degree", KeyType::integer, "2",
           fmt::format("The degree of the Lagrange elements; at most {} beyond three dimensions.",
                       max_degree_beyond_3d),
           {1, max_degree});
  list.add_choice("space.mass", {"consistent", "lumped"}, "The form of the mass matrix.");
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
  list.add_choice("table.NAME.interpolation", {"linear", "pchip"},
                  "Straight lines, or smooth cubics that do not overshoot.");
  list.add("field.NAME.file", KeyType::input_path, "",
           "An image, stretched over the mesh's bounding box: black is 0 and white is 1.");
}

void add_equation(KeyList& list) {
  struct Term {
    std::string name;
    const char *default_text, *help;
  };
  const std::array<Term, 7> terms = {{
      {"flux", "", "The vector f in du/dt = div f, from p = grad u, u, position and time."},
      {"energy", "", "Instead of flux: a scalar whose gradient in p is the flux."},
      {"storage", "u", "The conserved quantity, whose time derivative is the left side."},
      {"capacity", "", "Instead of storage: the factor of du/dt on the left side."},
      {"source", "0", "The term that is added to the right side."},
      {"initial", "exact", "The solution at time.start, interpolated at the nodes."},
      {"exact", "", "The exact solution, against which errors are measured."},
  }};
  for (const Term& term : terms) {
    list.add("equation." + term.name, KeyType::expression, term.default_text, term.help);
  }
  list.add("equation.manufacture", KeyType::boolean, "false",
           "Add the source and the Dirichlet data that make exact the solution.");
  list.add_choice("equation.ellipticity", {"error", "warn", "ignore"},
                  "What a negative eigenvalue of the symmetric part of df/dp brings.");
  list.add("region.NAME.where", KeyType::expression, "",
           "A condition at the centres of cells. Without it, NAME is a group's name or number.");
  for (const Term& term : terms) {
    list.add("region.NAME." + term.name, KeyType::expression, "",
             fmt::format("Takes the place of equation.{} in this region.", term.name));
  }
  list.add("region.NAME.define.NAME", KeyType::definition, "",
           "Takes the place of a definition in this region.");
  list.add("boundary.NAME.where", KeyType::expression, "",
           "A condition at the centres of facets. Without it, NAME is a side, a group or default.");
  list.add("boundary.NAME.dirichlet", KeyType::expression, "",
           "The value of u. With no boundary table at all, u = 0 on the whole boundary.");
  list.add("boundary.NAME.inflow", KeyType::expression, "",
           "Instead of dirichlet: flux . normal, so that a positive value adds heat.");
}

void add_time(KeyList& list) {
  list.add("time.start", KeyType::real, "0", "The time of the initial data.");
  list.add("time.end", KeyType::real, "", "The last time; inf runs to the steady state. Required.",
           {-largest, infinity});
  list.add_choice("time.method", {"radau", "lobatto3c", "sdirk", "tableau"},
                  "The family of Runge-Kutta methods.");
  list.add("time.a", KeyType::matrix, "", "The Runge-Kutta matrix of the method tableau, by rows.");
  list.add("time.stages", KeyType::integer, "automatic", "The number of stages.", {1, max_stages});
  list.add("time.step", KeyType::real, "adaptive", "A fixed time step.", positive);
  list.add("time.rtol", KeyType::real, "1e-6",
           "The relative tolerance; with a fixed step, that of the stage equations.", {1e-15, 0.5});
  list.add("time.atol", KeyType::real, "scaled to u", "The absolute tolerance.", positive);
  list.add("time.max_step", KeyType::real, "inf", "The longest step.", {0, infinity, true});
  list.add("time.stops", KeyType::reals, "", "Times that a step must land on.");
  list.add("time.stop_when", KeyType::expression, "",
           "A condition on t and the reports that ends the run where it first holds.");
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
  list.add("output.checkpoint", KeyType::output_path, "",
           "A file to resume from, written at the output times and on an interrupt.");
  list.add("output.times", KeyType::reals, "", "The times of output; they do not shorten steps.");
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
    add_time(list);
    add_results(list);
    return list.take();
  }();
  return table;
}

}  // namespace paraflux
