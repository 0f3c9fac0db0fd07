#include "lib/sensitivity/jumps.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include "dsl/tape.h"

namespace paraflux {
namespace {

using dsl::Input;
using dsl::Node;
using dsl::Op;

constexpr int lines = 8, samples = 256, most_crossings = 8;
/// The solution runs through both signs and this many powers of e on either side of 1.
constexpr double exponents = 30;
/// A difference across a bracket is a jump if it keeps half its size through so many bisections,
/// and exceeds this fraction of the values. Branches that were typed to meet differ by less.
constexpr int bisections = 16;
constexpr double least_jump = 1e-4;

}  // namespace

/// All inputs as functions of one coordinate in [0, 1], for which the tape's `t` stands.
class JumpFinder::Line {
 public:
  struct Sample {
    double at, term, step;
  };

  Line(const JumpFinder& finder, Node term, Node step, unsigned seed)
      : finder_(finder), engine_(seed + 1), tape_(compile(term, step)) {
    tape_.set_parameters(finder.parameters_);
  }

  Sample sample(double at) const {
    std::array<double, dsl::point_padding> t{at}, term{}, step{};
    const std::array<double*, 2> outputs = {term.data(), step.data()};
    dsl::Points points;
    points.t = t.data();
    tape_.evaluate(1, points, outputs.data());
    return {at, term[0], step[0]};
  }

  /// Narrows a bracket of a change in the step, and returns the term's difference across it.
  double narrow(Sample& left, Sample& right) const {
    for (int i = 0; i < bisections; ++i) {
      const Sample middle = sample((left.at + right.at) / 2);
      (middle.step == left.step ? left : right) = middle;
    }
    return std::abs(right.term - left.term);
  }

 private:
  double random() { return std::uniform_real_distribution<double>(0, 1)(engine_); }

  dsl::Tape compile(Node term, Node step) {
    dsl::Graph graph;
    std::vector<Node> outputs = {graph.import(finder_.graph_, term),
                                 graph.import(finder_.graph_, step)};
    std::vector<std::pair<dsl::Variable, Node>> courses;
    for (const Node node : graph.reachable(outputs)) {
      if (graph[node].op != Op::variable) continue;
      const dsl::Variable variable = graph[node].variable;
      if (variable.input != Input::parameter)
        courses.emplace_back(variable, course(graph, variable));
    }
    for (Node& node : outputs) node = graph.substitute(node, courses);
    return {graph, outputs, std::vector<dsl::Variable>()};
  }

  Node course(dsl::Graph& graph, dsl::Variable variable) {
    const auto between = [&](double from, double to) {
      return graph.add(graph.constant(from),
                       graph.multiply(graph.constant(to - from), graph.variable({Input::t})));
    };
    if (variable.input == Input::t)
      return graph.constant(finder_.start_ + random() * (finder_.end_ - finder_.start_));
    if (variable.input == Input::x) {
      const double lower = finder_.lower_[variable.index], upper = finder_.upper_[variable.index];
      const double across = random() < 0.5 ? 1 : random(),
                   offset = (1 - across) * (upper - lower) / 2;
      return between(lower + offset, upper - offset);
    }
    if (variable.input == Input::normal) return graph.constant(random());
    const double shift = random() - 0.5;  // so that two unknowns cross
    return graph.multiply(
        graph.constant(std::exp(2 * random() - 1 - exponents)),
        graph.make(Op::sinh, between(shift - 2 * exponents, shift + 2 * exponents)));
  }

  const JumpFinder& finder_;
  std::mt19937 engine_;
  dsl::Tape tape_;
};

JumpFinder::JumpFinder(dsl::Graph& graph, std::vector<double> parameters, std::vector<double> lower,
                       std::vector<double> upper, const TimeSettings& time)
    : graph_(graph),
      parameters_(std::move(parameters)),
      lower_(std::move(lower)),
      upper_(std::move(upper)),
      start_(time.start),
      end_(std::isfinite(time.end) ? time.end : time.start + 1) {}

std::vector<Node> JumpFinder::steps_in(Node term) const {
  std::vector<Node> steps;
  for (const Node node : graph_.reachable({term})) {
    const dsl::Operation operation = graph_[node];
    const auto [a, b, c] = operation.operands;
    if (dsl::is_step(operation.op) ||
        (operation.op == Op::table && operation.table->degree() == 0)) {
      steps.push_back(node);
    } else if (operation.op == Op::mod) {
      steps.push_back(graph_.make(Op::floor, graph_.divide(a, b)));
    }
  }
  return steps;
}

bool JumpFinder::jumps(Node term, Node step) const {
  for (int seed = 0; seed < lines; ++seed) {
    const Line line(*this, term, step, seed);
    Line::Sample next = line.sample(0);
    for (int i = 1, crossings = 0; i <= samples && crossings < most_crossings; ++i) {
      Line::Sample left = next, right = next = line.sample(double(i) / samples);
      if (!(std::abs(right.step - left.step) > 0)) continue;
      ++crossings;
      const double coarse = line.narrow(left, right), fine = line.narrow(left, right);
      const double size = std::abs(left.term) + std::abs(right.term);
      if (fine > coarse / 2 && fine > least_jump * size) return true;
    }
  }
  return false;
}

}  // namespace paraflux
