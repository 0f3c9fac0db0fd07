// A pulse leaves the range between a node's values at the two ends of a step, by more than the
// width of that range, for too small a part of the step. The step then ends inside the pulse,
// where the error estimate sees it.
#include "dsl/pulse.h"

#include <queue>

namespace paraflux::dsl {
namespace {

constexpr double visible_part = 0.4;   // of a step: about the widest gap between three stages
constexpr double fall_level = 0.45;    // of the height: below half, lest rounding end the rise
constexpr double gentle_exponent = 4;  // a higher power can make a pulse
constexpr double first_probe = 1e-15;  // of a step, after the rise
constexpr double noise = 1e-12;        // relative to the values involved
constexpr int budget_for_each = 400;   // enclosures
constexpr int budget_for_all = 4000;

bool reads_time(const Graph& graph, Node node) {
  return (graph.inputs(node) & mask(Input::t)) != 0;
}

/// Whether the operation can make a sharp feature from a gentle operand.
bool sharpens(const Graph& graph, Node node) {
  const Operation& operation = graph[node];
  const bool has_switches = (graph.inputs(node) & ~mask(Input::t, Input::parameter)) == 0;
  switch (operation.op) {
    case Op::exp:
    case Op::tanh:
    case Op::erf:
    case Op::erfc:
    case Op::atan:
    case Op::atan2:
      return true;
    case Op::divide:
      return reads_time(graph, operation.operands[1]);
    case Op::power:
    case Op::bounded_power: {
      const double exponent = graph.constant_value(operation.operands[1]).value_or(-1);
      return exponent < 0 || exponent > gentle_exponent;
    }
    case Op::min:
    case Op::max:
    case Op::abs:
    case Op::table:
      return !has_switches;
    default:
      return is_step(operation.op) && !has_switches;
  }
}

/// Looks at one node, turned over if `sign` is -1 so that its pulses point up.
class Search {
 public:
  Search(Enclosures& enclosures, Node node, double sign, int& budget)
      : enclosures_(enclosures),
        plan_(enclosures.plan({node})),
        node_(node),
        sign_(sign),
        budget_(budget) {}

  /// A time inside the first narrow pulse that rises by more than `least` above `floor`, or `to`.
  double inside_pulse(double from, double to, double floor, double least) {
    const double height = highest(from, to, floor, least);
    if (height <= least) return to;
    const double level = floor + height / 2;
    const auto start = last_before_failure(
        from, to, budget_, [&](double t) { return !(top(t, t) > level); },
        [&](double a, double b) { return top(a, b) > level ? Verdict::unknown : Verdict::holds; });
    if (!start) return to;
    const double rise = successor(*start);
    const double width = fall(rise, to, floor + fall_level * height) - rise;
    return width < visible_part * (to - from) ? rise + width / 2 : to;
  }

  /// About the first time after `from` that is at or below `level`, which `to` is.
  double fall(double from, double to, double level) {
    double above = from;
    double below = std::max(successor(from), from + first_probe * std::min(to - from, 1.0));
    for (; below < to && top(below, below) > level; below = from + 2 * (below - from))
      above = below;
    below = std::min(below, to);
    for (int i = 0; i < 8; ++i) {
      const double t = above + (below - above) / 2;
      (top(t, t) > level ? above : below) = t;
    }
    return below;
  }

 private:
  double top(double from, double to) {
    enclosures_.enclose(plan_, from, to);
    return sign_ > 0 ? enclosures_[node_].upper : -enclosures_[node_].lower;
  }

  /// The greatest height above `floor`, to within a factor of 2, if it exceeds `least`.
  double highest(double from, double to, double floor, double least) {
    std::priority_queue<std::array<double, 3>> spans;  // a bound on the height, start and end
    const auto add = [&](double a, double b) {
      if (const double bound = top(a, b) - floor; bound > least) spans.push({bound, a, b});
    };
    double height = 0;
    add(from, to);
    const int stop = std::max(0, budget_ - budget_for_each);
    for (; !spans.empty() && budget_ > stop; budget_ -= 3) {
      const auto [bound, a, b] = spans.top();
      if (height > least && bound <= 2 * height) break;
      spans.pop();
      const double half = middle(a, b);
      if (half == a) continue;
      if (const double here = top(half, half) - floor; std::isfinite(here)) {
        height = std::max(height, here);
      }
      add(a, half);
      add(half, b);
    }
    return height;
  }

  Enclosures& enclosures_;
  std::vector<Node> plan_;
  Node node_;
  double sign_;
  int& budget_;
};

/// A candidate at the start of a step, at its end, and throughout.
struct Look {
  Interval start, end, whole;
  double size;  // of the terms that it is rounded from
};

double check(const Graph& graph, Enclosures& enclosures, Node node, const Look& look, double from,
             double to, int& budget) {
  const Interval ends{std::min(look.start.lower, look.end.lower),
                      std::max(look.start.upper, look.end.upper)};
  const double least = std::max(ends.upper - ends.lower, noise * look.size);
  double until = to;
  for (const double sign : {1.0, -1.0}) {
    const auto top = [sign](Interval a) { return sign > 0 ? a.upper : -a.lower; };
    if (top(look.whole) - top(ends) > least) {
      Search search(enclosures, node, sign, budget);
      until = std::min(until, search.inside_pulse(from, to, top(ends), least));
    } else if (is_step(graph[node].op) && look.end.is_point() && top(look.start) > top(look.end)) {
      // A condition that holds somewhere at the start may not yet have reached a point of the mesh.
      const double end = Search(enclosures, node, sign, budget).fall(from, to, top(look.end));
      if (end - from < visible_part * (to - from)) until = std::min(until, end);
    }
  }
  return until;
}

}  // namespace

std::vector<Node> pulse_candidates(const Graph& graph, const std::vector<Node>& nodes) {
  std::vector<bool> sharp(graph.size());
  std::vector<bool> oscillates(graph.size());  // the stages sample a wave, however fast
  std::vector<Node> candidates;
  for (const Node node : nodes) {
    if (!reads_time(graph, node)) continue;
    const Op op = graph[node].op;
    const Operands& operands = graph[node].operands;
    int timed = 0;
    oscillates[node] = op == Op::sin || op == Op::cos || op == Op::tan;
    for (int k = 0; k < arity(op); ++k) {
      timed += reads_time(graph, operands[k]) ? 1 : 0;
      sharp[node] = sharp[node] || sharp[operands[k]];
      oscillates[node] = oscillates[node] || oscillates[operands[k]];
    }
    const bool source = sharpens(graph, node);
    if (source) {
      sharp[node] = true;
      oscillates[node] = op == Op::divide && oscillates[operands[0]];
    }
    // Two fronts make a pulse, as in tanh(a) - tanh(b).
    const bool combines = sharp[node] && (timed > 1 || op == Op::power);
    if ((source || combines) && !oscillates[node]) candidates.push_back(node);
  }
  return candidates;
}

double first_pulse(const Graph& graph, Enclosures& enclosures, const std::vector<Node>& candidates,
                   const std::vector<Node>& plan, double from, double to) {
  std::vector<Look> looks(candidates.size());
  const auto look = [&](double a, double b, Interval Look::*part) {
    enclosures.enclose(plan, a, b);
    for (std::size_t i = 0; i < looks.size(); ++i) looks[i].*part = enclosures[candidates[i]];
  };
  look(from, to, &Look::whole);
  look(to, to, &Look::end);
  look(from, from, &Look::start);
  for (std::size_t i = 0; i < looks.size(); ++i) {
    const Operation& operation = graph[candidates[i]];
    const bool is_sum = operation.op == Op::add || operation.op == Op::subtract;
    const Interval term = enclosures[is_sum ? operation.operands[0] : candidates[i]];
    looks[i].size = std::max(std::abs(term.lower), std::abs(term.upper));
  }
  int budget = budget_for_all;
  double until = to;
  for (std::size_t i = 0; i < looks.size() && budget > 0; ++i) {
    until = std::min(until, check(graph, enclosures, candidates[i], looks[i], from, to, budget));
  }
  return until;
}

}  // namespace paraflux::dsl
