#include "dsl/interval.h"

#include <cstring>
#include <limits>

#include "dsl/function.h"
#include "dsl/scalar.h"

namespace paraflux::dsl {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr Interval everything{-infinity, infinity};
constexpr Interval undefined{std::numeric_limits<double>::quiet_NaN(),
                             std::numeric_limits<double>::quiet_NaN()};

/// An end that is NaN, as from infinity minus infinity, is unbounded.
Interval between(double lower, double upper) {
  return {std::isnan(lower) ? -infinity : lower, std::isnan(upper) ? infinity : upper};
}

/// Leaves NaN out.
Interval hull(Interval a, Interval b) {
  return {std::fmin(a.lower, b.lower), std::fmax(a.upper, b.upper)};
}

Interval point(double value) { return {value, value}; }
bool has_zero(Interval a) { return a.lower <= 0 && a.upper >= 0; }
Interval truth(bool certain, bool possible) { return {certain ? 1.0 : 0.0, possible ? 1.0 : 0.0}; }

/// For a function that is monotone in each operand.
template <typename Function>
Interval corners(Interval a, Interval b, Function f) {
  const auto edge = [&](double y) { return hull(point(f(a.lower, y)), point(f(a.upper, y))); };
  return b.is_point() ? edge(b.lower) : hull(edge(b.lower), edge(b.upper));
}

Interval corners(Op op, Interval a, Interval b) {
  return corners(a, b, [op](double x, double y) { return apply(op, x, y); });
}

Interval monotone(Op op, Interval a, Interval domain = everything) {
  const Interval inside{std::max(a.lower, domain.lower), std::min(a.upper, domain.upper)};
  return inside.lower > inside.upper ? undefined : corners(op, inside, point(0));
}

Interval magnitude(Interval a) {
  return {std::max({a.lower, -a.upper, 0.0}), std::max(-a.lower, a.upper)};
}

/// `crest` is a place where the function is 1.
Interval wave(Op op, Interval a, double crest) {
  if (!(a.upper - a.lower < 2 * pi)) return {-1, 1};
  const auto passes = [&](double phase) {
    return std::ceil((a.lower - phase) / (2 * pi)) <= (a.upper - phase) / (2 * pi);
  };
  const Interval ends = monotone(op, a);
  return {passes(crest + pi) ? -1 : ends.lower, passes(crest) ? 1 : ends.upper};
}

Interval power(Interval a, Interval b) {
  const Interval positive =
      a.upper < 0 ? undefined : corners(Op::power, {a.lower > 0 ? a.lower : 0.0, a.upper}, b);
  if (a.lower >= 0) return positive;
  if (!b.is_point()) return everything;
  if (b.lower != std::floor(b.lower)) return positive;
  return hull(positive, corners(Op::power, {a.lower, a.upper < 0 ? a.upper : -0.0}, b));
}

Interval remainder(Interval a, Interval b) {
  const auto quotient = [](double x, double y) { return std::floor(x / y); };
  if (!has_zero(b) && corners(a, b, quotient).is_point()) return corners(Op::mod, a, b);
  return hull(b, point(0));
}

Interval of_unary(Op op, Interval a) {
  switch (op) {
    case Op::negate:
      return {-a.upper, -a.lower};
    case Op::abs:
    case Op::cosh:
      return monotone(op, magnitude(a));
    case Op::sin:
      return wave(op, a, pi / 2);
    case Op::cos:
      return wave(op, a, 0);
    case Op::tan:
      return has_zero(wave(Op::cos, a, 0)) ? everything : monotone(op, a);
    case Op::log:
    case Op::log10:
      return monotone(op, a, {0, infinity});
    case Op::asin:
    case Op::acos:
    case Op::atanh:
      return monotone(op, a, {-1, 1});
    case Op::acosh:
      return monotone(op, a, {1, infinity});
    default:
      return monotone(op, a);
  }
}

Interval of_binary(Op op, Interval a, Interval b) {
  switch (op) {
    case Op::add:
      return between(a.lower + b.lower, a.upper + b.upper);
    case Op::subtract:
      return between(a.lower - b.upper, a.upper - b.lower);
    case Op::multiply:
      return corners(a, b, [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; });
    case Op::divide:
      return has_zero(b) ? everything : corners(a, b, [](double x, double y) { return x / y; });
    case Op::power:
      return power(a, b);
    case Op::bounded_power:
      return has_zero(a) ? hull(power(a, b), point(0)) : power(a, b);
    case Op::atan2:
      return has_zero(a) && b.lower <= 0 ? Interval{-pi, pi} : corners(op, a, b);
    case Op::mod:
      return remainder(a, b);
    case Op::min:
      return {std::min(a.lower, b.lower), std::min(a.upper, b.upper)};
    case Op::max:
      return {std::max(a.lower, b.lower), std::max(a.upper, b.upper)};
    case Op::less:
      return truth(a.upper < b.lower, a.lower < b.upper);
    case Op::less_equal:
      return truth(a.upper <= b.lower, a.lower <= b.upper);
    default:
      return truth(a.is_point() && b.is_point() && a.lower == b.lower,
                   a.lower <= b.upper && b.lower <= a.upper);
  }
}

constexpr std::int64_t subnormals = (std::int64_t{1} << 52) - 1;  // of each sign

/// Numbers the doubles in their order. Subnormals count as zero, since the solver flushes them.
std::int64_t ordinal(double x) {
  const double size = std::abs(x);
  std::int64_t bits = 0;
  std::memcpy(&bits, &size, sizeof bits);
  const std::int64_t place = std::max<std::int64_t>(bits - subnormals, 0);
  return x < 0 ? -place : place;
}

double from_ordinal(std::int64_t place) {
  const std::int64_t bits = place == 0 ? 0 : std::abs(place) + subnormals;
  double size = 0;
  std::memcpy(&size, &bits, sizeof size);
  return place < 0 ? -size : size;
}

}  // namespace

double middle(double a, double b) {
  const std::uint64_t distance = static_cast<std::uint64_t>(ordinal(b)) - ordinal(a);
  return distance < 2 ? a : from_ordinal(ordinal(a) + static_cast<std::int64_t>(distance / 2));
}

double successor(double x) { return from_ordinal(ordinal(x) + 1); }

Enclosures::Enclosures(const Graph& graph, std::vector<double> lower, std::vector<double> upper)
    : graph_(graph), lower_(std::move(lower)), upper_(std::move(upper)) {}

void Enclosures::set_parameters(const std::vector<double>& parameters) {
  intervals_.assign(graph_.size(), everything);
  std::vector<double> values(graph_.size());
  for (Node node = 0; node < graph_.size(); ++node) {
    const Operation& operation = graph_[node];
    const auto [input, index] = operation.variable;
    if (graph_.is_uniform(node)) {
      values[node] = evaluate_uniform(operation, values, parameters);
      intervals_[node] = point(values[node]);
    } else if (operation.op != Op::variable) {
      if ((graph_.inputs(node) & mask(Input::t)) == 0) intervals_[node] = of_operation(operation);
    } else if (input == Input::x && index < static_cast<int>(lower_.size())) {
      intervals_[node] = {lower_[index], upper_[index]};
    } else if (input == Input::normal) {
      intervals_[node] = {-1, 1};
    }
  }
}

std::vector<Node> Enclosures::plan(const std::vector<Node>& roots, InputMask varying) const {
  std::vector<Node> nodes = graph_.reachable(roots);
  const auto is_fixed = [&](Node node) { return (graph_.inputs(node) & varying) == 0; };
  nodes.erase(std::remove_if(nodes.begin(), nodes.end(), is_fixed), nodes.end());
  return nodes;
}

void Enclosures::enclose(const std::vector<Node>& plan, double from, double to) {
  for (const Node node : plan) {
    const Operation& operation = graph_[node];
    intervals_[node] = operation.op == Op::variable ? Interval{from, to} : of_operation(operation);
  }
}

void Enclosures::enclose(const std::vector<Node>& plan, const Box& box) {
  for (const Node node : plan) {
    const Operation& operation = graph_[node];
    const auto [input, index] = operation.variable;
    intervals_[node] = operation.op != Op::variable ? of_operation(operation)
                                                    : box[input == Input::t ? 0 : 1 + index];
  }
}

/// Nothing is known of a function between the points at which it is asked.
Interval Enclosures::of_call(const Operation& call) const {
  std::vector<double> arguments;
  for (const Node argument : call.arguments) {
    if (!intervals_[argument].is_point()) return everything;
    arguments.push_back(intervals_[argument].lower);
  }
  return point(call.function->at(arguments));
}

Interval Enclosures::of_operation(const Operation& operation) const {
  const Op op = operation.op;
  if (op == Op::list) return everything;
  if (op == Op::call) return of_call(operation);
  const Interval a = intervals_[operation.operands[0]];
  const Interval b = arity(op) > 1 ? intervals_[operation.operands[1]] : point(0);
  if (op == Op::select) {
    const Interval c = intervals_[operation.operands[2]];
    return !has_zero(a) ? b : a.is_point() ? c : hull(b, c);
  }
  if (a.is_undefined() || b.is_undefined()) return is_comparison(op) ? point(0) : undefined;
  if (op == Op::table) {
    const auto [lower, upper] = operation.table->range(operation.order, a.lower, a.upper);
    return {lower, upper};
  }
  const bool exact_anyway = op == Op::add || op == Op::subtract || is_comparison(op);
  if (a.is_point() && b.is_point() && !exact_anyway) return point(apply(op, a.lower, b.lower));
  return arity(op) == 1 ? of_unary(op, a) : of_binary(op, a, b);
}

}  // namespace paraflux::dsl
