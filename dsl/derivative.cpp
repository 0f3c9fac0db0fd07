// Symbolic differentiation. no_node stands for a derivative that is zero by its form, so that it
// never multiplies a factor that is not finite.
#include "dsl/derivative.h"

#include <algorithm>
#include <cmath>

#include "dsl/function.h"
#include "dsl/optimize.h"
#include "dsl/scalar.h"

namespace paraflux::dsl {
namespace {

class Differentiator {
 public:
  explicit Differentiator(Graph& graph) : g_(graph) {}

  /// `slopes` are the derivatives of the node's operands, and not all zero.
  Node operator()(Node node, const Operands& slopes) {
    const Op op = g_[node].op;
    const auto [a, b, c] = g_[node].operands;
    const auto [da, db, dc] = slopes;
    if (is_step(op) || op == Op::list) return no_node;
    if (arity(op) == 1) return op == Op::negate ? g_.negate(da) : times(slope(node), da);
    switch (op) {
      case Op::add:
        return plus(da, db);
      case Op::subtract:
        return minus(da, db);
      case Op::multiply:
        return plus(times(b, da), times(a, db));
      case Op::divide:
        return minus(da == no_node ? no_node : g_.divide(da, b),
                     db == no_node ? no_node : times(pole(b, -2), times(a, db)));
      case Op::atan2:
        return times(pole(g_.add(g_.power(a, 2), g_.power(b, 2)), -1),
                     minus(times(b, da), times(a, db)));
      case Op::mod:
        return minus(da, times(g_.make(Op::floor, g_.divide(a, b)), db));
      case Op::min:
        return choose(g_.make(Op::less, a, b), da, db);
      case Op::max:
        return choose(g_.make(Op::less, a, b), db, da);
      case Op::select:
        return choose(a, db, dc);
      default:
        return plus(by_base(a, b, da), by_exponent(node, a, db));
    }
  }

  Node of_call(const Operation& call, const std::unordered_map<Node, Node>& derivatives) {
    Node sum = no_node;
    for (int k = 0; k < static_cast<int>(call.arguments.size()); ++k) {
      const auto found = derivatives.find(call.arguments[k]);
      if (found == derivatives.end()) continue;
      sum = plus(sum, times(call.function->slope(g_, call.arguments, k), found->second));
    }
    return sum;
  }

  Node plus(Node d, Node e) { return d == no_node ? e : e == no_node ? d : g_.add(d, e); }

 private:
  Node number(double value) { return g_.constant(value); }
  Node pole(Node a, double exponent) { return g_.make(Op::bounded_power, a, number(exponent)); }
  Node times(Node factor, Node d) { return d == no_node ? no_node : g_.multiply(factor, d); }
  Node minus(Node d, Node e) { return plus(d, e == no_node ? no_node : g_.negate(e)); }

  bool has_exponential(Node root) const {
    const std::vector<Node> nodes = g_.reachable({root});
    return std::any_of(nodes.begin(), nodes.end(), [&](Node node) {
      return g_[node].op == Op::exp || g_[node].op == Op::sinh || g_[node].op == Op::cosh;
    });
  }

  Node choose(Node condition, Node d, Node e) {
    if (d == no_node && e == no_node) return no_node;
    return g_.select(condition, d == no_node ? number(0) : d, e == no_node ? number(0) : e);
  }

  Node by_base(Node a, Node b, Node da) {
    if (da == no_node) return no_node;
    if (g_[a].op == Op::abs) {
      // b |v|^(b - 2) |v| d|v| is smooth at v = 0 for b = 2 only once |v| d|v| is written as v dv.
      const Node v = g_[a].operands[0];
      const Node dv = without_factor(da, g_.make(Op::sign, v));
      if (dv != no_node) {
        const Node lowered = g_.make(Op::bounded_power, a, g_.subtract(b, number(2)));
        return times(lowered, times(b, times(v, dv)));
      }
    }
    return times(g_.make(Op::bounded_power, a, g_.subtract(b, number(1))), times(b, da));
  }

  /// The cofactor of `factor` in `product`, or no_node.
  Node without_factor(Node product, Node factor) {
    if (product == factor) return number(1);
    const Op op = g_[product].op;
    const auto [a, b, c] = g_[product].operands;
    if (op == Op::negate && a == factor) return number(-1);
    return op != Op::multiply ? no_node : a == factor ? b : b == factor ? a : no_node;
  }

  Node by_exponent(Node node, Node a, Node db) {
    if (db == no_node) return no_node;
    const Node off_zero = g_.select(g_.make(Op::equal, a, number(0)), number(1), a);
    return times(node, times(g_.make(Op::log, off_zero), db));
  }

  /// The derivative of a function of one argument.
  Node slope(Node node) {
    const Operation operation = g_[node];
    const Node a = operation.operands[0];
    const auto one_plus_square = [&](Node v) { return g_.add(number(1), g_.power(v, 2)); };
    const auto one_minus_square = [&](Node v) { return g_.subtract(number(1), g_.power(v, 2)); };
    switch (operation.op) {
      case Op::abs:
        return g_.make(Op::sign, a);
      case Op::exp:
        return node;
      case Op::expm1:
        return g_.add(node, number(1));
      case Op::log1p:
        return pole(g_.add(a, number(1)), -1);
      case Op::log:
        return pole(a, -1);
      case Op::log10:
        return times(number(1 / std::log(10.0)), pole(a, -1));
      case Op::sin:
        return g_.make(Op::cos, a);
      case Op::cos:
        return g_.negate(g_.make(Op::sin, a));
      case Op::tan:
        return one_plus_square(node);
      case Op::asin:
        return pole(one_minus_square(a), -0.5);
      case Op::acos:
        return g_.negate(pole(one_minus_square(a), -0.5));
      case Op::atan:
        return g_.power(one_plus_square(a), -1);
      case Op::sinh:
        return g_.make(Op::cosh, a);
      case Op::cosh:
        return g_.make(Op::sinh, a);
      case Op::tanh:
        // The first form lets a tape cancel an overflow in the argument's slope.
        return has_exponential(a) ? g_.power(g_.make(Op::cosh, a), -2) : one_minus_square(node);
      case Op::asinh:
        return g_.power(one_plus_square(a), -0.5);
      case Op::acosh:
        return pole(g_.subtract(g_.power(a, 2), number(1)), -0.5);
      case Op::atanh:
        return pole(one_minus_square(a), -1);
      case Op::erf:
      case Op::erfc:
        return times(number((operation.op == Op::erf ? 2 : -2) / std::sqrt(pi)),
                     g_.make(Op::exp, g_.negate(g_.power(a, 2))));
      default:
        return g_.lookup(operation.table, a, operation.order + 1);
    }
  }

  Graph& g_;
};

/// Only variables of these inputs have a seed.
template <typename Seed>
std::vector<Node> differentiate(Graph& graph, std::vector<Node> roots, InputMask inputs,
                                const Seed& seed) {
  std::unordered_map<Node, Node> derivatives;  // those that are not zero
  Differentiator chain_rule(graph);
  for (const Node node : graph.reachable(roots)) {
    if ((graph.inputs(node) & inputs) == 0) continue;
    // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): the graph grows below
    const Operation operation = graph[node];
    const Operands zeros{no_node, no_node, no_node};
    Operands slopes = zeros;
    for (int k = 0; k < arity(operation.op); ++k) {
      const auto found = derivatives.find(operation.operands[k]);
      if (found != derivatives.end()) slopes[k] = found->second;
    }
    Node result = operation.op == Op::variable ? seed(operation)
                  : operation.op == Op::call   ? chain_rule.of_call(operation, derivatives)
                  : slopes == zeros            ? no_node
                                               : chain_rule(node, slopes);
    if (operation.op == Op::table) result = chain_rule.plus(result, seed(operation));
    if (result != no_node) derivatives[node] = result;
  }
  for (Node& root : roots) {
    const auto found = derivatives.find(root);
    root = found == derivatives.end() ? graph.constant(0) : found->second;
  }
  return roots;
}

}  // namespace

Node Graph::derivative(Node of, Variable by) {
  return differentiate(*this, {of}, mask(by.input), [&](const Operation& at) {
    return at.op == Op::variable && at.variable == by ? constant(1) : no_node;
  })[0];
}

std::vector<Node> derivatives_along(Graph& graph, std::vector<Node> roots, const Seed& seed) {
  if (const std::optional<Expressions> safe = guard(graph, roots)) {
    for (std::size_t i = 0; i < roots.size(); ++i)
      roots[i] = graph.import(safe->graph, safe->roots[i]);
  }
  return differentiate(graph, std::move(roots), ~0U, seed);
}

}  // namespace paraflux::dsl
