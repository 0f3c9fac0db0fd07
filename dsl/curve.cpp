#include "dsl/curve.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace paraflux::dsl {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double narrowest = 1e-60;          // of a span at 0, where rounding sets no limit
constexpr std::size_t span_budget = 50'000;  // for one range, beside the rows of tables

// exp, tanh and their like turn where their argument is near 0. Spans are graded towards there.
constexpr double turning_width = 4;
// A factor can move the turn of an exponential anywhere within the range of a double.
constexpr double exponential_range = 750;
constexpr double exponential_width = 64;  // the tails of a peak then reach a sample

constexpr double hidden_factor = 4;  // by which a curve, power or quotient may exceed its ends
constexpr double high_exponent = 8;  // a lower power is resolved like its base

// A fork is a halving after which both halves are still in doubt. A real feature makes few, and
// intervals that are too wide, because a variable occurs twice, make them without end.
constexpr int max_forks_for_fronts = 12;
constexpr int max_forks_for_extremes = 6;

double least_magnitude(Interval a) { return std::max({a.lower, -a.upper, 0.0}); }
double greatest_magnitude(Interval a) { return std::max(-a.lower, a.upper); }

bool is_coarse(Interval argument, double widest) {
  return argument.upper - argument.lower >
         std::min(turning_width + least_magnitude(argument), widest);
}

bool is_coarse_exponent(Interval argument) {
  return least_magnitude(argument) < exponential_range && is_coarse(argument, exponential_width);
}

/// A high or varying power is the exponential of exponent * log |base|.
bool is_coarse_power(Interval base, Interval exponent) {
  if (exponent.is_point() && std::abs(exponent.lower) <= high_exponent) return false;
  Interval product{infinity, -infinity};
  for (const double size : {least_magnitude(base), greatest_magnitude(base)}) {
    for (const double factor : {exponent.lower, exponent.upper}) {
      const double corner = factor * std::log(size);
      product = {std::fmin(product.lower, corner), std::fmax(product.upper, corner)};
    }
  }
  return is_coarse_exponent(product);
}

/// The operand at whose zero the operation is singular, or no_node.
Node base_of(const Operation& operation) {
  const Op op = operation.op;
  if (op == Op::divide) return operation.operands[1];
  return is_power(op) || op == Op::log || op == Op::log10 ? operation.operands[0] : no_node;
}

/// What `term` is computed from, without going below `variable`, in ascending order.
std::vector<Node> parts_above(const Graph& graph, Node term, Node variable) {
  std::vector<bool> needed(term + 1);
  needed[term] = true;
  std::vector<Node> parts;
  for (Node node = term; node >= 0; --node) {
    if (!needed[node] || node == variable) continue;
    parts.push_back(node);
    for (int k = 0; k < arity(graph[node].op); ++k) needed[graph[node].operands[k]] = true;
  }
  return {parts.rbegin(), parts.rend()};
}

}  // namespace

bool is_curve(const Graph& graph, Node term, Node variable) {
  const std::vector<Node> parts = parts_above(graph, term, variable);
  return std::all_of(parts.begin(), parts.end(), [&](Node node) {
    const Op op = graph[node].op;
    return (op != Op::variable && op != Op::call) || graph.is_uniform(node);
  });
}

Curve::Curve(const Graph& source, Node term, Node variable)
    : graph(source.simplifies() ? Simplify::yes : Simplify::no) {
  std::vector<Node> renamed(source.size(), no_node);
  renamed[variable] = graph.variable({Input::t});
  for (const Node node : parts_above(source, term, variable)) {
    if (source[node].op == Op::variable) {
      renamed[node] = graph.variable({Input::parameter, static_cast<int>(parameters.size())});
      parameters.push_back(node);
    } else {
      renamed[node] = graph.copy(source[node], renamed);
    }
  }
  root = renamed[term];
}

Node Curve::apply(Graph& target, const std::vector<Node>& arguments) const {
  std::vector<Node> renamed(graph.size(), no_node);
  for (const Node node : graph.reachable({root})) {
    const auto [input, index] = graph[node].variable;
    renamed[node] = graph[node].op != Op::variable ? target.copy(graph[node], renamed)
                                                   : arguments[input == Input::t ? 0 : 1 + index];
  }
  return renamed[root];
}

double Span::rounding() const {
  return 4 * std::numeric_limits<double>::epsilon() * std::max(-lower, upper);
}

double Span::least_width() const { return std::max(rounding(), narrowest); }

Survey::Survey(const Curve& curve, const std::vector<double>& parameters)
    : graph_(curve.graph),
      root_(curve.root),
      schedule_(curve.graph, {curve.root}, {}, {}),
      enclosures_(curve.graph, {}, {}),
      plan_(enclosures_.plan({curve.root})),
      max_spans_(span_budget) {
  schedule_.set_parameters(parameters);
  enclosures_.set_parameters(parameters);
  for (const Node node : plan_) {
    if (graph_[node].op == Op::table) max_spans_ += 4 * graph_[node].table->knots().size();
  }
}

std::vector<Span> Survey::divide(double lower, double upper) {
  std::vector<Span> spans;
  while (lower < upper && spans.size() <= max_spans_) {
    const std::optional<Switch> end = schedule_.next_switch(lower, upper);
    const Span smooth{lower, end ? end->before : upper, end};
    if (hides_feature(smooth, 0)) {
      bisect(smooth, 0, spans);
    } else {
      spans.push_back(smooth);
    }
    lower = end ? end->after : upper;
  }
  if (spans.size() > max_spans_) spans.clear();
  return spans;
}

void Survey::bisect(const Span& span, int forks, std::vector<Span>& spans) {
  if (spans.size() > max_spans_) return;
  const std::array halves{span.first_half(), span.second_half()};
  const std::array in_doubt{hides_feature(halves[0], forks), hides_feature(halves[1], forks)};
  for (int k = 0; k < 2; ++k) {
    if (in_doubt[k]) {
      bisect(halves[k], forks + (in_doubt[1 - k] ? 1 : 0), spans);
    } else {
      spans.push_back(halves[k]);
    }
  }
}

bool Survey::hides_feature(const Span& span, int forks) {
  if (!span.is_divisible() || forks >= max_forks_for_fronts) return false;
  std::vector<Interval> at_ends(plan_.size(), {infinity, 0});  // the magnitudes of each base
  double greatest_at_ends = 0;                                 // of the curve itself
  for (const double end : {span.lower, span.upper}) {
    enclosures_.enclose(plan_, end, end);
    greatest_at_ends = std::fmax(greatest_at_ends, greatest_magnitude(enclosures_[root_]));
    for (std::size_t i = 0; i < plan_.size(); ++i) {
      const Node base = base_of(graph_[plan_[i]]);
      if (base == no_node) continue;
      const double size = std::abs(enclosures_[base].lower);
      at_ends[i] = {std::fmin(at_ends[i].lower, size), std::fmax(at_ends[i].upper, size)};
    }
  }
  enclosures_.enclose(plan_, span.lower, span.upper);
  for (std::size_t i = 0; i < plan_.size(); ++i) {
    const Operation& operation = graph_[plan_[i]];
    if (passes_front(operation)) return true;
    if (forks < max_forks_for_extremes && hides_extreme(operation, at_ends[i])) return true;
  }
  return forks < max_forks_for_extremes &&
         greatest_magnitude(enclosures_[root_]) > hidden_factor * greatest_at_ends;
}

/// Whether the last enclosure spans the turn of the operation too coarsely.
bool Survey::passes_front(const Operation& operation) const {
  if (arity(operation.op) == 0) return false;
  const Interval a = enclosures_[operation.operands[0]];
  switch (operation.op) {
    case Op::exp:
    case Op::sinh:
    case Op::cosh:
      return is_coarse_exponent(a);
    case Op::tanh:
    case Op::erf:
    case Op::erfc:
    case Op::atan:
    case Op::asinh:
      return least_magnitude(a) < exponential_range && is_coarse(a, infinity);
    case Op::sin:
    case Op::cos:
    case Op::tan:
      return is_coarse(a, turning_width);
    case Op::power:
    case Op::bounded_power:
      return is_coarse_power(a, enclosures_[operation.operands[1]]);
    default:
      return false;
  }
}

/// Whether the base of a quotient, power or logarithm may reach, inside the last enclosure, an
/// extreme that matters and that its magnitudes at the ends do not show.
bool Survey::hides_extreme(const Operation& operation, Interval at_ends) const {
  const Node base = base_of(operation);
  if (base == no_node) return false;
  const Interval whole = enclosures_[base];
  const double exponent = is_power(operation.op) ? enclosures_[operation.operands[1]].lower : -1;
  const auto exceeds = [](double ratio, double power) {
    return std::pow(ratio, power) > hidden_factor;
  };
  if (exponent > high_exponent && exceeds(greatest_magnitude(whole) / at_ends.upper, exponent)) {
    return true;
  }
  const bool is_polynomial = exponent >= 0 && exponent == std::floor(exponent);
  return !is_polynomial && std::isfinite(at_ends.lower) &&
         exceeds(at_ends.lower / least_magnitude(whole), std::max(-exponent, 1.0));
}

}  // namespace paraflux::dsl
