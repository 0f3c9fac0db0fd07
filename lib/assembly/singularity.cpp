#include "lib/assembly/singularity.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "dsl/tape.h"

namespace paraflux {
namespace {

using dsl::Input;
using dsl::Node;
using dsl::Op;

/// The slope is compared at two distances from the suspect value. Growth by this factor between
/// them is that of a power below -0.02: van Genuchten's n up to 1.98.
constexpr double near = 1e-13, far = 1e-9, growth = 1.2;

/// A function of one unknown.
class Section {
 public:
  using Batch = std::array<double, dsl::point_padding>;

  Section(const Model& model, dsl::Graph& graph, Node node, int unknown)
      : tape_(graph, {restricted(graph, node, unknown)}, std::vector<dsl::Variable>{{Input::u}}) {
    tape_.set_parameters(model.parameters);
  }

  /// The value and the slope.
  std::pair<double, double> at(double u) const {
    Batch argument{}, value{}, slope{};
    argument.fill(u);
    dsl::Points points;
    points.u = argument.data();
    double *const values = value.data(), *const slopes = slope.data();
    tape_.differentiate(1, points, &values, &slopes);
    return {value[0], slope[0]};
  }

 private:
  static Node restricted(dsl::Graph& graph, Node root, int unknown) {
    std::vector<std::pair<dsl::Variable, Node>> replacements;
    for (const Node node : graph.reachable({root})) {
      const dsl::Variable variable = graph[node].variable;
      if (graph[node].op != Op::variable || variable.input == Input::parameter) continue;
      const bool is_place = variable.input == Input::x || variable.input == Input::t;
      replacements.emplace_back(variable, variable == dsl::Variable{Input::u, unknown}
                                              ? graph.variable({Input::u})
                                              : graph.constant(is_place ? 0 : 1));
    }
    return graph.substitute(root, replacements);
  }

  dsl::Tape tape_;
};

/// The zeros of those arguments of kinks and powers that are affine in the unknown.
std::vector<double> suspects(const Model& model, dsl::Graph& graph, Node term, int unknown) {
  const dsl::Variable by{Input::u, unknown};
  std::vector<double> values;
  for (const Node node : graph.reachable({term})) {
    const Op op = graph[node].op;
    const dsl::Operands operands = graph[node].operands;
    const bool compares = op == Op::min || op == Op::max || dsl::is_comparison(op);
    if (!compares && op != Op::abs && !dsl::is_power(op)) continue;
    const Node argument = compares ? graph.subtract(operands[0], operands[1]) : operands[0];
    if (!graph.depends_on(argument, by) || graph.depends_on(graph.derivative(argument, by), by))
      continue;
    const auto [value, slope] = Section(model, graph, argument, unknown).at(0);
    if (std::isnormal(slope)) values.push_back(-value / slope);
  }
  return values;
}

}  // namespace

std::vector<double> cusps_of(const Model& model, const dsl::Graph& graph, Node given, int unknown) {
  if (!graph.depends_on(given, {Input::u, unknown})) return {};
  dsl::Graph own;
  const Node term = own.import(graph, given);
  const Section section(model, own, term, unknown);
  std::vector<double> cusps;
  for (const double u : suspects(model, own, term, unknown)) {
    for (const double side : {-1.0, 1.0}) {
      const double unit = side * (u == 0 ? 1 : std::abs(u));
      const double slope = std::abs(section.at(u + near * unit).second);
      const bool is_pole = !std::isfinite(section.at(u).first);
      const bool is_new = std::find(cusps.begin(), cusps.end(), u) == cusps.end();
      if (is_new && !is_pole && slope > growth * std::abs(section.at(u + far * unit).second))
        cusps.push_back(u);
    }
  }
  return cusps;
}

bool has_unbounded_slope(const Model& model, const dsl::Graph& graph,
                         const std::vector<Node>& terms, int unknown) {
  return std::any_of(terms.begin(), terms.end(),
                     [&](Node term) { return !cusps_of(model, graph, term, unknown).empty(); });
}

}  // namespace paraflux
