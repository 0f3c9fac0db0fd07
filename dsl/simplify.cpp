#include "dsl/simplify.h"

#include <cmath>

namespace paraflux::dsl {
namespace {

bool is_multiple(std::optional<double> value, double of) {
  return value && std::fmod(*value, of) == 0;
}

class Rules {
 public:
  explicit Rules(Graph& graph) : g_(graph) {}

  Node negate(Node a) { return op(a) == Op::negate ? first(a) : no_node; }

  Node abs(Node a) {
    if (g_.is_nonnegative(a)) return a;
    return op(a) == Op::negate ? g_.make(Op::abs, first(a)) : no_node;
  }

  Node add(Node a, Node b) {
    if (is(b, 0)) return a;
    if (op(b) == Op::negate) return g_.subtract(a, first(b));
    if (op(a) == Op::negate) return g_.subtract(b, first(a));
    return a == b ? g_.multiply(a, g_.constant(2)) : no_node;
  }

  Node subtract(Node a, Node b) {
    if (is(b, 0)) return a;
    if (is(a, 0)) return g_.negate(b);
    if (op(b) == Op::negate) return g_.add(a, first(b));
    return a == b ? g_.constant(0) : no_node;
  }

  Node multiply(Node a, Node b) {
    if (is(b, 0)) return g_.constant(0);
    if (is(b, 1)) return a;
    if (is(b, -1)) return g_.negate(a);
    if (op(a) == Op::negate && g_.is_uniform(b) && op(b) != Op::negate && !g_.is_uniform(a)) {
      return g_.multiply(first(a), g_.negate(b));
    }
    if (const Node merged = merge_powers(a, b, Op::add); merged != no_node) return merged;
    for (const auto& [product, factor] : {std::pair(a, b), std::pair(b, a)}) {
      if (const Node merged = merge_into(product, factor, Op::add); merged != no_node) {
        return merged;
      }
      if (const Node bounded = bound_poles(product, factor, 3); bounded != product) {
        return g_.multiply(bounded, factor);
      }
    }
    return no_node;
  }

  Node divide(Node a, Node b) {
    if (is(b, 1) || is(a, 0)) return a;
    if (is(b, -1)) return g_.negate(a);
    if (is(a, 1)) return g_.power(b, -1);
    if (const Node merged = merge_powers(a, b, Op::subtract); merged != no_node) return merged;
    if (const Node merged = merge_into(a, b, Op::subtract); merged != no_node) return merged;
    if (op(b) == Op::power && has_removable_pole(first(b), g_.negate(second(b)), a)) {
      return g_.multiply(a, g_.power(b, -1));
    }
    return no_node;
  }

  Node power(Node a, Node b) {
    if (is(b, 0) || is(a, 1)) return g_.constant(1);
    if (is(b, 1)) return a;
    const auto outer = g_.constant_value(b);
    if ((op(a) == Op::abs || op(a) == Op::negate) && is_multiple(outer, 2)) {
      return g_.make(Op::power, first(a), b);
    }
    if (op(a) != Op::power) return no_node;

    Node base = first(a);
    const auto inner = g_.constant_value(second(a));
    if (is_multiple(inner, 2)) base = g_.make(Op::abs, base);
    // At a negative base, (a^q)^r and a^(q r) must agree, or both be undefined.
    const bool agree = is_multiple(inner, 1) && is_multiple(outer, 1);
    const bool undefined = inner && outer && !is_multiple(*inner * *outer, 1);
    if (!g_.is_nonnegative(base) && !agree && !undefined && !is(b, -1)) return no_node;
    return g_.make(Op::power, base, g_.multiply(second(a), b));
  }

  Node bounded_power(Node a, Node b) {
    return g_.is_nonnegative(b) ? g_.make(Op::power, a, b) : no_node;
  }

  Node select(Node condition, Node a, Node b) {
    if (const auto value = g_.constant_value(condition)) return *value != 0 ? a : b;
    return a == b ? a : no_node;
  }

 private:
  Op op(Node node) const { return g_[node].op; }
  Node first(Node node) const { return g_[node].operands[0]; }
  Node second(Node node) const { return g_[node].operands[1]; }
  bool is(Node node, double value) const { return g_.constant_value(node) == value; }

  /// The product (`combine` adds exponents) or quotient of two powers of one base.
  Node merge_powers(Node a, Node b, Op combine) {
    const bool a_raised = op(a) == Op::power;
    const bool b_raised = op(b) == Op::power;
    const Node base = a_raised ? first(a) : a;
    if (base != (b_raised ? first(b) : b) || op(base) == Op::constant) return no_node;
    const Node q = a_raised ? second(a) : g_.constant(1);
    const Node r = b_raised ? second(b) : g_.constant(1);
    const auto q_value = g_.constant_value(q);
    const auto r_value = g_.constant_value(r);
    const bool whole = combine == Op::add && is_multiple(q_value, 1) && is_multiple(r_value, 1) &&
                       q_value.value_or(0) * r_value.value_or(0) > 0;
    const bool cheaper =
        (a_raised && b_raised) || (is_multiple(q_value, 0.5) && is_multiple(r_value, 0.5));
    const bool plain = g_.is_uniform(q) && g_.is_uniform(r);
    if (!whole && !(g_.is_nonnegative(base) && cheaper && plain)) return no_node;
    return g_.make(Op::power, base, g_.make(combine, q, r));
  }

  /// Merges `factor` with one part of a product or quotient, as in 0.5 norm(p) norm(p).
  Node merge_into(Node product, Node factor, Op combine) {
    const bool quotient = op(product) == Op::divide && combine == Op::add;
    if (op(product) != Op::multiply && !quotient) return no_node;
    for (int k = quotient ? 1 : 0; k < 2; ++k) {
      const Node part = g_[product].operands[k];
      const Node rest = g_[product].operands[1 - k];
      // The rest may hold the same base again; leaving it out keeps the rules from recursing.
      const bool distinct = g_.is_uniform(rest) && !g_.is_uniform(factor);
      if (!distinct && (op(rest) == Op::multiply || op(rest) == Op::divide)) continue;
      const Node merged =
          quotient ? merge_powers(factor, part, Op::subtract) : merge_powers(part, factor, combine);
      if (merged != no_node && op(merged) != Op::multiply && op(merged) != Op::divide) {
        return g_.multiply(rest, merged);
      }
    }
    return no_node;
  }

  /// Whether `sum` is a short sum of squares, with that of `term` among them.
  bool has_square(Node sum, Node term, int depth) const {
    if (op(sum) == Op::power) return first(sum) == term && is(second(sum), 2);
    return op(sum) == Op::add && depth > 0 && g_.is_nonnegative(sum) &&
           (has_square(first(sum), term, depth - 1) || has_square(second(sum), term, depth - 1));
  }

  /// Whether base^exponent * factor can tend to 0 at base = 0, though the power is infinite there.
  bool has_removable_pole(Node base, Node exponent, Node factor) const {
    if (!g_.is_uniform(exponent) || g_.is_nonnegative(exponent)) return false;
    const double value = g_.constant_value(exponent).value_or(0);
    if (op(base) == Op::abs) return first(base) == factor && value > -1;
    return value > -0.5 && has_square(base, factor, max_dimension);
  }

  /// Gives norm(p)^(m - 2) * p its limit 0 at p = 0, for 1 < m < 2.
  Node bound_poles(Node product, Node factor, int depth) {
    const Op kind = op(product);
    const Node a = first(product);
    const Node b = second(product);
    if (kind == Op::power) {
      return has_removable_pole(a, b, factor) ? g_.make(Op::bounded_power, a, b) : product;
    }
    if (depth == 0 || (kind != Op::multiply && kind != Op::divide)) return product;
    const Node new_a = bound_poles(a, factor, depth - 1);
    const Node new_b = kind == Op::multiply ? bound_poles(b, factor, depth - 1) : b;
    return new_a == a && new_b == b ? product : g_.make(kind, new_a, new_b);
  }

  Graph& g_;
};

}  // namespace

Node simplify(Graph& graph, Op op, Operands operands) {
  const auto [a, b, c] = operands;
  Rules rules(graph);
  switch (op) {
    case Op::negate:
      return rules.negate(a);
    case Op::abs:
      return rules.abs(a);
    case Op::add:
      return rules.add(a, b);
    case Op::subtract:
      return rules.subtract(a, b);
    case Op::multiply:
      return rules.multiply(a, b);
    case Op::divide:
      return rules.divide(a, b);
    case Op::power:
      return rules.power(a, b);
    case Op::bounded_power:
      return rules.bounded_power(a, b);
    case Op::select:
      return rules.select(a, b, c);
    case Op::min:
    case Op::max:
      return a == b ? a : no_node;
    default:
      return no_node;
  }
}

}  // namespace paraflux::dsl
