#include "dsl/ramp.h"

#include <algorithm>
#include <cmath>
#include <random>

#include "dsl/interval.h"
#include "dsl/schedule.h"

namespace paraflux::dsl {
namespace {

constexpr int trials = 8;          // of values for all that the term reads beside one unknown
constexpr int max_switches = 100;  // looked at in one trial
constexpr double farthest = 1e30;
constexpr double disturbance = 1e-3;  // of parameters, so that no two branches meet by chance

// A jump is a change between neighbouring numbers that is a fair part of that over a short
// distance, and more than rounding. A root with its infinite slope stays below.
constexpr double short_distance = 1e-3;
constexpr double least_share = 1e-3;
constexpr double rounding = 1e-12;

/// The term as a function of one unknown, which is t here. All else has arbitrary values: other
/// conditions all hold in the first trial, all fail in the second, and vary in the rest.
class Trial {
 public:
  Trial(const Graph& source, Node term, int slot, const std::vector<double>& parameters, int number)
      : renamed_(term + 1, no_node), enclosures_(graph_, {}, {}) {
    std::mt19937 random(number);
    const auto arbitrary = [&] { return 1 + static_cast<double>(random() % 1000) / 1001; };
    for (const Node node : source.reachable({term})) {
      const Operation& operation = source[node];
      const auto [input, index] = operation.variable;
      if (operation.op != Op::variable) {
        renamed_[node] = graph_.copy(operation, renamed_);
        if (is_comparison(operation.op) && !reads_unknown(renamed_[node])) {
          renamed_[node] = graph_.constant(number < 2 ? 1 - number : random() % 2);
        }
      } else if (input == Input::u && index == slot) {
        renamed_[node] = graph_.variable({Input::t});
      } else {
        const bool is_given = input == Input::parameter && parameters.at(index) != 0;
        renamed_[node] = graph_.constant(
            is_given ? parameters[index] * (1 + disturbance * arbitrary()) : arbitrary());
      }
    }
    root_ = renamed_[term];
    enclosures_.set_parameters({});
  }

  /// Marks the conditions that change where the term jumps.
  void mark(const std::vector<Node>& conditions, std::vector<bool>& jumps) {
    Schedule schedule(graph_, {root_}, {}, {});
    schedule.set_parameters({});
    double from = -farthest;
    for (int count = 0; count < max_switches; ++count) {
      const std::optional<Switch> at = schedule.next_switch(from, farthest);
      if (!at) return;
      from = at->after;
      if (!at->jump || !is_jump(*at)) continue;
      for (std::size_t i = 0; i < conditions.size(); ++i) {
        const Node condition = renamed_[conditions[i]];
        if (value(condition, at->before) != value(condition, at->after)) jumps[i] = true;
      }
    }
    jumps.assign(jumps.size(), true);
  }

 private:
  bool reads_unknown(Node node) const { return (graph_.inputs(node) & mask(Input::t)) != 0; }

  double value(Node node, double at) {
    enclosures_.enclose(enclosures_.plan({node}), at, at);
    return enclosures_[node].lower;
  }

  bool is_jump(const Switch& at) {
    const double before = value(root_, at.before);
    const double change = std::abs(value(root_, at.after) - before);
    const double distance = short_distance * std::max(std::abs(at.before), short_distance);
    const double nearby = std::fmax(std::abs(value(root_, at.before + distance) - before),
                                    std::abs(value(root_, at.before - distance) - before));
    return change > rounding * std::abs(before) && !(change <= least_share * nearby);
  }

  Graph graph_{Simplify::no};
  std::vector<Node> renamed_;
  Node root_ = no_node;
  Enclosures enclosures_;
};

/// The distance of a table's argument from the nearest jump.
Node from_nearest_jump(Graph& graph, const Table& table, Node argument) {
  std::vector<double> places = table.jumps();
  if (const double period = table.period(); period > 0) {
    const Node first = graph.constant(places.front());
    const Node phase = graph.make(Op::mod, graph.subtract(argument, first), graph.constant(period));
    argument = graph.add(phase, first);
    places.push_back(places.front() + period);
  }
  std::vector<double> starts = places;
  for (std::size_t i = 1; i < places.size(); ++i) starts[i] = (places[i - 1] + places[i]) / 2;
  const auto nearest = std::make_shared<Table>(starts, places, Interpolation::step);
  return graph.subtract(argument, graph.lookup(nearest, argument));
}

bool can_jump(const Graph& graph, Node node) {
  const Operation& operation = graph[node];
  if ((graph.inputs(node) & mask(Input::u, Input::p)) != mask(Input::u)) return false;
  if (operation.op == Op::table) return operation.order == 0 && !operation.table->jumps().empty();
  return (is_step(operation.op) && operation.op != Op::equal) || operation.op == Op::mod;
}

/// What is 0 where the node jumps.
Node level_of(Graph& graph, Node node) {
  const Operation operation = graph[node];
  const auto [a, b, unused] = operation.operands;
  if (operation.op == Op::sign) return a;
  if (is_comparison(operation.op)) return graph.subtract(a, b);
  if (operation.op == Op::table) return from_nearest_jump(graph, *operation.table, a);
  const Node count = operation.op == Op::mod ? graph.divide(a, b) : a;
  return graph.subtract(count, graph.make(Op::floor, graph.add(count, graph.constant(0.5))));
}

std::vector<Node> jumping_conditions(const Graph& graph, Node term, int slots,
                                     const std::vector<double>& parameters) {
  std::vector<Node> conditions = graph.reachable({term});
  const auto is_smooth = [&](Node node) { return !can_jump(graph, node); };
  conditions.erase(std::remove_if(conditions.begin(), conditions.end(), is_smooth),
                   conditions.end());
  std::vector<bool> jumps(conditions.size());
  for (int slot = 0; slot < slots; ++slot) {
    if (!graph.depends_on(term, {Input::u, slot})) continue;
    for (int number = 0; number < trials && jumps != std::vector(jumps.size(), true); ++number) {
      Trial(graph, term, slot, parameters, number).mark(conditions, jumps);
    }
  }
  std::vector<Node> result;
  for (std::size_t i = 0; i < conditions.size(); ++i) {
    if (jumps[i]) result.push_back(conditions[i]);
  }
  return result;
}

}  // namespace

// The term is evaluated at both edges of the nearest ramp, so no branch leaves its domain.
Node ramp_jumps(Graph& graph, Node term, const std::vector<Node>& half_widths,
                const std::vector<double>& parameters) {
  const int slots = static_cast<int>(half_widths.size());
  const std::vector<Node> conditions = jumping_conditions(graph, term, slots, parameters);
  if (conditions.empty()) return term;
  const auto size = [&](Node node) { return graph.make(Op::abs, node); };
  const Node one = graph.constant(1);
  Node place = one;                                   // from -1 to 1 on a ramp, and 1 off all
  std::vector<Node> shift(slots, graph.constant(0));  // of each unknown, for a unit of `place`
  for (const Node condition : conditions) {
    const Node level = level_of(graph, condition);
    std::vector<Node> own_shift(slots);
    Node width = graph.constant(0);
    for (int k = 0; k < slots; ++k) {
      const Node slope = graph.derivative(level, {Input::u, k});
      own_shift[k] = graph.multiply(half_widths[k], graph.make(Op::sign, slope));
      width = graph.add(width, graph.multiply(half_widths[k], size(slope)));
    }
    const Node own_place = graph.divide(level, width);
    const Node is_nearer = graph.make(Op::less, size(own_place), size(place));
    place = graph.select(is_nearer, own_place, place);
    for (int k = 0; k < slots; ++k) shift[k] = graph.select(is_nearer, own_shift[k], shift[k]);
  }
  const auto at_edge = [&](double edge) {
    std::vector<std::pair<Variable, Node>> moved;
    const Node distance = graph.subtract(graph.constant(edge), place);
    for (int k = 0; k < slots; ++k) {
      const Variable unknown{Input::u, k};
      moved.emplace_back(unknown,
                         graph.add(graph.variable(unknown), graph.multiply(shift[k], distance)));
    }
    return graph.substitute(term, moved);
  };
  const Node below = at_edge(-1);
  const Node part = graph.multiply(graph.add(place, one), graph.constant(0.5));
  const Node ramp = graph.add(below, graph.multiply(part, graph.subtract(at_edge(1), below)));
  return graph.select(graph.make(Op::less, size(place), one), ramp, term);
}

}  // namespace paraflux::dsl
