// A place is lit while a node is above half of its height there. A step may last only a small
// multiple of the time for which the middle of the spot stays lit: its dwell time.
#include "dsl/spot.h"

#include <algorithm>
#include <cmath>

namespace paraflux::dsl {
namespace {

constexpr double dwells_in_a_step = 2;          // the gaps between three stages are then below one
constexpr double faintest = 1e-6;               // part of its full height at which a spot counts
constexpr double dimming = 8;                   // from one height that is tried to the next
constexpr double noise = 1e-9;                  // relative to the background
constexpr std::size_t max_planned = 1'000'000;  // operations in all candidates
constexpr std::size_t max_parts = 4;            // a node with more exponentials is left to them
constexpr int budget_for_search = 300;          // enclosures
constexpr int budget_for_all = 10'000;
constexpr int budget_for_idle = 10;  // more, for each candidate
constexpr int probes = 8;  // of a span in which intervals, which can be too wide, show a spot

constexpr int time_axis = 0;
using Place = std::array<double, 1 + max_dimension>;  // time, and then position

/// About how far from 0 towards `most` the predicate holds. It does at 0.
template <typename Holds>
double extent(double most, Holds holds) {
  constexpr double first_part = 1.0 / 256;
  double inside = most * first_part;
  while (inside != 0 && !holds(inside)) inside *= first_part;
  while (inside != 0 && inside != most && holds(4 * inside)) inside *= 4;
  double outside = 4 * inside;
  for (int i = 0; i < 5 && inside != most; ++i) {
    const double half = (inside + outside) / 2;
    (holds(half) ? inside : outside) = half;
  }
  return inside;
}

/// Looks at one node, turned over if `sign` is -1 so that its spots point up.
class Tracker {
 public:
  Tracker(const Graph& graph, Enclosures& enclosures, Node node, const std::vector<Node>& plan,
          const Box& domain, double sign, int& budget)
      : enclosures_(enclosures),
        node_(node),
        plan_(plan),
        domain_(domain),
        sign_(sign),
        is_exp_(graph[node].op == Op::exp),
        budget_(budget) {
    for (const Node part : plan) {
      const auto [input, index] = graph[part].variable;
      if (graph[part].op == Op::variable && input == Input::x) axes_.push_back(1 + index);
    }
  }

  double visible_until(double from, double to) {
    double until = to;
    // Each round looks at what comes before the last find, so that a faint pass is seen too.
    for (double end = to; from < end;) {
      const auto pass = brightest_quick_pass(from, end, (until - from) / dwells_in_a_step);
      if (!pass) break;
      const double steady = from + dwells_in_a_step * pass->dwell;
      until = std::min(until, std::max(steady, pass->start + pass->dwell / 2));
      if (until <= steady) break;
      end = std::min(pass->start - pass->dwell, std::nextafter(end, from));
    }
    return std::max(until, successor(from));
  }

 private:
  struct Pass {
    double start, dwell;
  };

  /// Follows the spot from place to place, until it dwells for less than `longest`.
  std::optional<Pass> first_quick_pass(double from, double to, double longest) {
    for (double t = from; t < to && budget_ > 0;) {
      const std::optional<double> entry = first_lit_time(t, to);
      if (!entry) break;
      t = *entry;
      std::optional<Place> place = find_lit(*entry);
      if (!place) {
        const double span = extent(to - t, [&](double d) { return !is_dark(t + d, t + d); });
        for (int i = 1; i <= probes && !place; ++i) place = find_lit(t + span * i / probes);
        if (!place) t = successor(t + span * (probes + 1) / probes);
      }
      if (!place) continue;
      has_found_ = true;
      const double now = (*place)[time_axis];
      if (lit_extent(*place, time_axis, to - now) == to - now && to - now >= longest) break;
      centre(*place);
      const double after = lit_extent(*place, time_axis, std::max(to - now, longest));
      const double dwell = after - lit_extent(*place, time_axis, -longest);
      if (dwell > 0 && dwell < longest) return Pass{*entry, dwell};
      t = successor(now + after);
    }
    return std::nullopt;
  }

  double top(const Box& box) {
    --budget_;
    enclosures_.enclose(plan_, box);
    return sign_ > 0 ? enclosures_[node_].upper : -enclosures_[node_].lower;
  }

  double value(const Place& place) {
    Box box{};
    for (std::size_t k = 0; k < box.size(); ++k) box[k] = {place[k], place[k]};
    return top(box);
  }

  Box during(double from, double to) const {
    Box box = domain_;
    box[time_axis] = {from, to};
    return box;
  }

  /// Intervals can overstate the height, so the level sinks until something is lit.
  std::optional<Pass> brightest_quick_pass(double from, double to, double longest) {
    Place lower{from};
    Place upper{from};
    for (const int axis : axes_) {
      lower[axis] = domain_[axis].lower;
      upper[axis] = domain_[axis].upper;
    }
    const double background = std::fmin(value(lower), value(upper));
    const double height = top(during(from, to)) - background;
    const double least =
        std::max(is_exp_ ? faintest : faintest * height, noise * std::abs(background));
    has_found_ = false;
    for (double h = height; std::isfinite(h) && h > least && !has_found_; h /= dimming) {
      level_ = background + h / 2;
      if (const auto pass = first_quick_pass(from, to, longest)) return pass;
    }
    return std::nullopt;
  }

  bool is_dark(double from, double to) { return !(top(during(from, to)) > level_); }

  std::optional<double> first_lit_time(double from, double to) {
    if (!is_dark(from, from)) return from;
    int budget = budget_for_search;
    const auto last = last_before_failure(
        from, to, budget, [&](double t) { return is_dark(t, t); },
        [&](double a, double b) { return is_dark(a, b) ? Verdict::holds : Verdict::unknown; });
    return last ? std::optional(successor(*last)) : std::nullopt;
  }

  /// Halves the axes in turn, and looks in the brighter half first.
  std::optional<Place> find_lit(double t) {
    std::vector<std::pair<Box, std::size_t>> waiting{{during(t, t), 0}};  // with its halvings
    for (const int stop = budget_ - budget_for_search; !waiting.empty() && budget_ > stop;) {
      const auto [box, depth] = waiting.back();
      waiting.pop_back();
      Place place{t};
      for (const int axis : axes_) place[axis] = (box[axis].lower + box[axis].upper) / 2;
      if (value(place) > level_) return place;

      const int axis = axes_[depth % axes_.size()];
      std::array halves{box, box};
      halves[0][axis].upper = halves[1][axis].lower = place[axis];
      const std::array tops{top(halves[0]), top(halves[1])};
      const int brighter = tops[1] > tops[0] ? 1 : 0;
      for (const int k : {1 - brighter, brighter}) {
        if (tops[k] > level_) waiting.emplace_back(halves[k], depth + 1);
      }
    }
    return std::nullopt;
  }

  /// How far the place stays lit along an axis, up to `most`, which has the direction as its sign.
  double lit_extent(Place place, int axis, double most) {
    const double start = place[axis];
    return extent(most, [&](double distance) {
      place[axis] = start + distance;
      return !(value(place) <= level_);
    });
  }

  /// Moves a lit place to the middle of its spot, as far as that lies in the domain.
  void centre(Place& place) {
    for (const int axis : axes_) {
      const double above = lit_extent(place, axis, domain_[axis].upper - place[axis]);
      const double below = lit_extent(place, axis, domain_[axis].lower - place[axis]);
      Place moved = place;
      moved[axis] += (above + below) / 2;
      if (value(moved) > level_) place = moved;
    }
  }

  Enclosures& enclosures_;
  Node node_;
  const std::vector<Node>& plan_;
  const Box& domain_;
  std::vector<int> axes_;  // of position, that the node reads
  double sign_;
  bool is_exp_;             // whose full height is taken to be 1
  bool has_found_ = false;  // a lit place
  double level_ = 0;
  int& budget_;
};

bool is_moving(const Graph& graph, Node node) {
  return (graph.inputs(node) & ~mask(Input::parameter)) == mask(Input::t, Input::x);
}

/// A power or magnitude of a polynomial has no narrow feature until something else acts on it.
bool is_gentle(const Graph& graph, const std::vector<Node>& plan) {
  return std::all_of(plan.begin(), plan.end(), [&](Node node) {
    const Op op = graph[node].op;
    const Node second = graph[node].operands[1];
    return op == Op::variable || op == Op::negate || op == Op::abs || op == Op::add ||
           op == Op::subtract || op == Op::multiply || !is_moving(graph, node) ||
           (op == Op::divide && !is_moving(graph, second)) ||
           (op == Op::power && graph.is_nonnegative(second));
  });
}

/// The derivative in time, or for a condition that of its argument. A jump below has none.
Node slope_of(Graph& graph, Node node) {
  const Op op = graph[node].op;
  const auto [a, b, unused] = graph[node].operands;
  const Node smooth = is_comparison(op) ? graph.subtract(a, b) : is_step(op) ? a : node;
  for (const Node part : graph.reachable({smooth})) {
    const Op kind = graph[part].op;
    const bool jumps = is_step(kind) || kind == Op::mod || kind == Op::atan2 ||
                       (kind == Op::table && !graph[part].table->jumps().empty());
    if (jumps && is_moving(graph, part)) return no_node;
  }
  return graph.derivative(smooth, {Input::t});
}

}  // namespace

Spots::Spots(Graph& graph, const std::vector<Node>& candidates, const std::vector<double>& lower,
             const std::vector<double>& upper)
    : graph_(graph), enclosures_(graph, lower, upper) {
  for (std::size_t k = 0; k < lower.size(); ++k) domain_[1 + k] = {lower[k], upper[k]};
  const InputMask varying = mask(Input::t, Input::x);
  std::vector<Node> slopes;
  std::size_t planned = 0;
  for (const Node node : candidates) {
    if (!is_moving(graph, node) || planned > max_planned) continue;
    Candidate candidate{node, no_node, enclosures_.plan({node}, varying), {}};
    planned += candidate.plan.size();
    if (is_gentle(graph, candidate.plan)) continue;
    for (std::size_t i = 0; i < candidates_.size(); ++i) {
      const Node part = candidates_[i].node;
      const bool same_width = graph[node].op != Op::exp && !is_step(graph[node].op);
      if (same_width && graph[part].op == Op::exp &&
          std::binary_search(candidate.plan.begin(), candidate.plan.end(), part)) {
        candidate.parts.push_back(i);
      }
    }
    if (candidate.parts.size() > max_parts) continue;
    candidate.slope = slope_of(graph, node);
    slopes.push_back(candidate.slope);
    candidates_.push_back(std::move(candidate));
  }
  slope_plan_ = enclosures_.plan(slopes, varying);
}

void Spots::set_parameters(const std::vector<double>& parameters) {
  if (!candidates_.empty()) enclosures_.set_parameters(parameters);
}

bool Spots::is_monotone(const Candidate& candidate) const {
  if (candidate.slope == no_node) return false;
  const auto [lower, upper] = enclosures_[candidate.slope];
  return lower >= 0 || upper <= 0;
}

double Spots::visible_until(double from, double to) {
  Box box = domain_;
  box[time_axis] = {from, to};
  enclosures_.enclose(slope_plan_, box);
  std::vector<bool> turns(candidates_.size());
  for (std::size_t i = 0; i < candidates_.size(); ++i) turns[i] = !is_monotone(candidates_[i]);

  int budget = budget_for_all + budget_for_idle * static_cast<int>(candidates_.size());
  for (std::size_t i = 0; i < candidates_.size(); ++i) {
    const auto& [node, slope, plan, parts] = candidates_[i];
    const auto is_tracked = [&](std::size_t part) -> bool { return turns[part]; };
    if (!turns[i] || std::any_of(parts.begin(), parts.end(), is_tracked)) continue;
    for (const double sign : {1.0, -1.0}) {
      if (sign < 0 && graph_[node].op == Op::exp) continue;
      to = Tracker(graph_, enclosures_, node, plan, domain_, sign, budget).visible_until(from, to);
    }
  }
  return to;
}

}  // namespace paraflux::dsl
