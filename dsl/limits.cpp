#include "dsl/limits.h"

#include <cmath>

#include "dsl/pass.h"

namespace paraflux::dsl {
namespace {

class Limits : Pass {
 public:
  Limits(const Graph& graph, const std::vector<Node>& roots)
      : Pass(graph, roots), facts_(graph.size()) {}

  std::optional<Expressions> run() {
    bool any = false;
    for (const Node node : nodes_) {
      if (spared_[node] || in_.is_uniform(node)) continue;
      inspect(node);
      any = any || facts_[node].guard != no_node || is_root_of_complement(node);
    }
    if (!any) return std::nullopt;
    return rewrite([this](Node node) { return convert(node); });
  }

 private:
  struct Facts {
    bool has_pole = false;        // it divides by something that varies
    bool unbounded = false;       // it can be infinite or undefined
    bool near_one = false;        // it is a power of 1 + a^n
    bool is_entropy = false;      // it is a multiple of a log(a)
    Node gate = no_node;          // a factor that is exactly 0 where it switches the product off
    Node logarithm = no_node;     // the argument of a factor that is one
    Node guard = no_node;         // where this is 0, so is the node
    Node log_near_one = no_node;  // in the new graph
  };

  bool is(Node node, double value) const { return in_.constant_value(node) == value; }
  bool is_whole(Node node) const {
    return std::fmod(in_.constant_value(node).value_or(0.5), 1) == 0;
  }

  void inspect(Node node) {
    const Op op = in_[node].op;
    const auto [a, b, c] = in_[node].operands;
    Facts& facts = facts_[node];
    facts.has_pole =
        (op == Op::divide && !in_.is_uniform(b)) || (op == Op::power && !in_.is_nonnegative(b));
    const bool is_log = op == Op::log || op == Op::log10;
    facts.unbounded = facts.has_pole || is_log || op == Op::exp || op == Op::cosh ||
                      op == Op::sinh || (op == Op::power && !is_whole(b));
    for (int k = 0; k < arity(op) && !is_step(op); ++k) {
      const Facts& operand = facts_[in_[node].operands[k]];
      facts.has_pole = facts.has_pole || operand.has_pole;
      facts.unbounded = facts.unbounded || operand.unbounded;
    }
    const bool cuts_off = (op == Op::min || op == Op::max) && is(b, 0);
    if (is_comparison(op) || cuts_off || (op == Op::exp && facts.has_pole)) facts.gate = node;
    if (is_log) facts.logarithm = a;
    if (op == Op::negate) facts.gate = facts_[a].gate;
    if (op == Op::multiply || op == Op::divide) inspect_product(node);

    if (op == Op::add) facts.near_one = is(b, 1) && in_[a].op == Op::power;
    if (op == Op::power) facts.near_one = facts_[a].near_one && in_.is_uniform(b);
    if (op == Op::select) {
      facts.near_one = (facts_[b].near_one && is(c, 1)) || (is(b, 1) && facts_[c].near_one);
    }
  }

  void inspect_product(Node node) {
    const auto [a, b, unused] = in_[node].operands;
    const bool divides = in_[node].op == Op::divide;
    Facts& facts = facts_[node];
    for (const auto& [own, other] : {std::pair(a, b), std::pair(b, a)}) {
      const Node gate = facts_[own].gate;
      if (gate != no_node) {
        facts.gate = gate;
        const bool at_pole = facts_[other].has_pole || (divides && !in_.is_uniform(other));
        const bool is_exact = in_[gate].op != Op::exp;  // and not an underflow
        if (at_pole || (is_exact && facts_[other].unbounded)) facts.guard = gate;
      }
      if (in_.is_uniform(other)) facts.logarithm = facts_[own].logarithm;
      if (divides) break;
      if (has_factor(own, facts_[other].logarithm)) {
        facts.guard = facts_[other].logarithm;
        facts.is_entropy = true;
        return;
      }
    }
    // max(u, 0) / u has no limit at 0.
    const Op kind = facts.guard == no_node ? Op::constant : in_[facts.guard].op;
    if ((kind == Op::min || kind == Op::max) && facts.has_pole) facts.guard = no_node;
  }

  /// Whether `product` is a multiple of `factor`, or of a positive power of it.
  bool has_factor(Node product, Node factor) const {
    if (factor == no_node || product == factor) return product == factor;
    const Op op = in_[product].op;
    const auto [a, b, unused] = in_[product].operands;
    if (op == Op::power) return a == factor && in_.constant_value(b) > 0;
    return a == factor && (op == Op::negate || (op == Op::multiply && in_.is_uniform(b)));
  }

  /// As in the conductivity of van Genuchten and Mualem. A small root makes the rounding of 1 - S
  /// into steps of several percent.
  bool is_root_of_complement(Node node) const {
    const auto [base, exponent, unused] = in_[node].operands;
    return is_power(in_[node].op) && !is_whole(exponent) && in_[base].op == Op::subtract &&
           is(in_[base].operands[0], 1) && facts_[in_[base].operands[1]].near_one;
  }

  Node convert(Node node) {
    const Op op = in_[node].op;
    const auto [a, b, c] = in_[node].operands;
    Facts& facts = facts_[node];
    if (facts.near_one) {
      const auto log = [&](Node n) { return is(n, 1) ? number(0) : facts_[n].log_near_one; };
      facts.log_near_one = op == Op::add     ? out_.make(Op::log1p, renamed_[a])
                           : op == Op::power ? out_.multiply(log(a), renamed_[b])
                                             : out_.select(renamed_[a], log(b), log(c));
    }
    if (is_root_of_complement(node)) {
      const Node excess = out_.make(Op::expm1, facts_[in_[a].operands[1]].log_near_one);
      return out_.make(op, out_.negate(excess), renamed_[b]);
    }
    if (facts.guard == no_node) return copy(node);
    if (in_[facts.guard].op == Op::max && !facts.is_entropy) {
      // At its kink, max(a, 0) has the slope of a, and so must the product.
      const Node is_off = out_.make(Op::less, renamed_[in_[facts.guard].operands[0]], number(0));
      return out_.select(is_off, number(0), copy(node));
    }
    return out_.select(renamed_[facts.guard], copy(node), number(0));
  }

  std::vector<Facts> facts_;
};

}  // namespace

std::optional<Expressions> guard_limits(const Graph& graph, const std::vector<Node>& roots) {
  return Limits(graph, roots).run();
}

}  // namespace paraflux::dsl
