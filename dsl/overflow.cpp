#include "dsl/overflow.h"

#include <algorithm>
#include <cmath>

#include "dsl/scalar.h"

namespace paraflux::dsl {
namespace {

// From here on, so many terms of the asymptotic series give erfc to the last digit.
constexpr double erfc_tail = 20;
constexpr int erfc_terms = 8;

/// A pass from a graph to a new one. It spares what decides a switch in time, since a Schedule must
/// round as the tape does.
class Pass {
 protected:
  Pass(const Graph& graph, const std::vector<Node>& roots)
      : in_(graph), nodes_(graph.reachable(roots)), spared_(graph.size()), roots_(roots) {
    for (auto node = nodes_.rbegin(); node != nodes_.rend(); ++node) {
      const Op op = in_[*node].op;
      const bool on_time = (in_.inputs(*node) & ~mask(Input::parameter)) == mask(Input::t);
      const bool decides = on_time && (is_step(op) || op == Op::mod || op == Op::table);
      if (!decides && !spared_[*node]) continue;
      for (int k = 0; k < arity(op); ++k) spared_[in_[*node].operands[k]] = true;
    }
  }

  /// `rule` gives the new node for an old one.
  template <typename Rule>
  Expressions rewrite(Rule rule) {
    renamed_.assign(in_.size(), no_node);
    for (const Node node : nodes_) renamed_[node] = rule(node);
    std::vector<Node> roots = roots_;
    for (Node& root : roots) root = renamed_[root];
    return {std::move(out_), std::move(roots)};
  }

  Node copy(Node node) { return out_.copy(in_[node], renamed_); }
  Node number(double value) { return out_.constant(value); }

  const Graph& in_;
  std::vector<Node> nodes_;
  std::vector<bool> spared_;
  std::vector<Node> renamed_;
  Graph out_;

 private:
  const std::vector<Node>& roots_;
};

class Scaling : Pass {
 public:
  Scaling(const Graph& graph, const std::vector<Node>& roots)
      : Pass(graph, roots), facts_(graph.size()) {}

  std::optional<Expressions> run() {
    for (const Node node : nodes_) {
      if (!spared_[node]) inspect(node);
    }
    bool any = false;
    for (auto node = nodes_.rbegin(); node != nodes_.rend(); ++node) {
      const Facts& facts = facts_[*node];
      any = any || facts.at_risk;
      if (!facts.at_risk && !(facts.wanted && facts.exponential)) continue;
      for (int k = 0; k < arity(in_[*node].op); ++k) facts_[in_[*node].operands[k]].wanted = true;
    }
    if (!any) return std::nullopt;
    return rewrite([this](Node node) { return convert(node); });
  }

 private:
  /// factor * exp(exponent)
  struct Scaled {
    Node factor, exponent;
  };

  struct Facts {
    bool exponential = false;  // it has a scaled form
    bool balanced = false;     // it is divided by an exponential, and so taken to be moderate
    bool at_risk = false;      // it must be computed from scaled forms
    bool wanted = false;       // a user needs its scaled form
    Scaled scaled{no_node, no_node};
  };

  void inspect(Node node) {
    const Op op = in_[node].op;
    const Operands& operands = in_[node].operands;
    const Facts a = arity(op) > 0 ? facts_[operands[0]] : Facts{};
    const Facts b = arity(op) > 1 ? facts_[operands[1]] : Facts{};
    Facts& facts = facts_[node];
    const auto is_steep = [](const Facts& f) { return f.exponential && !f.balanced; };
    if (op == Op::exp || op == Op::cosh || op == Op::sinh || op == Op::erfc) {
      facts.exponential = true;
    } else if (op == Op::negate || op == Op::abs) {
      facts.exponential = a.exponential;
      facts.balanced = a.balanced;
    } else if (op == Op::add || op == Op::subtract) {
      facts.exponential = is_steep(a) || is_steep(b);
    } else if (op == Op::multiply || op == Op::divide) {
      const bool inverts = op == Op::divide && b.exponential;
      facts.exponential = a.exponential || b.exponential;
      facts.balanced = a.balanced || b.balanced || inverts;
      facts.at_risk = inverts || (a.exponential && b.exponential);
    } else if (is_power(op) && a.exponential) {
      facts.exponential = true;
      facts.at_risk = !in_.is_nonnegative(operands[1]);
      facts.balanced = a.balanced || facts.at_risk;
    } else if (op == Op::log || op == Op::log10) {
      facts.at_risk = a.exponential;
    }
  }

  Node convert(Node node) {
    Facts& facts = facts_[node];
    const Op op = in_[node].op;
    if (facts.at_risk && (op == Op::log || op == Op::log10)) {
      const Scaled a = scaled(in_[node].operands[0]);
      const Node rate = number(op == Op::log ? 1 : 1 / std::log(10.0));
      return out_.add(out_.make(op, a.factor), out_.multiply(a.exponent, rate));
    }
    if (facts.exponential && (facts.wanted || facts.at_risk)) facts.scaled = combine(node);
    if (!facts.at_risk) return copy(node);
    return out_.multiply(facts.scaled.factor, out_.make(Op::exp, facts.scaled.exponent));
  }

  Scaled scaled(Node node) {
    return facts_[node].exponential ? facts_[node].scaled : Scaled{renamed_[node], number(0)};
  }

  Scaled combine(Node node) {
    const Op op = in_[node].op;
    const auto [first, second, unused] = in_[node].operands;
    const Node argument = renamed_[first];
    if (op == Op::exp) return {number(1), argument};
    if (op == Op::erfc) return complementary_error(argument);
    if (op == Op::cosh || op == Op::sinh) {
      const Node half = number(0.5);
      const Scaled cosh = sum({half, argument}, {half, out_.negate(argument)});
      if (op == Op::cosh) return cosh;
      return {out_.multiply(cosh.factor, out_.make(Op::tanh, argument)), cosh.exponent};
    }
    const Scaled a = scaled(first);
    if (arity(op) == 1) return {out_.make(op, a.factor), a.exponent};
    if (is_power(op)) {
      const Node power = renamed_[second];
      return {out_.make(op, a.factor, power), out_.multiply(a.exponent, power)};
    }
    const Scaled b = scaled(second);
    if (op == Op::add) return sum(a, b);
    if (op == Op::subtract) return sum(a, {out_.negate(b.factor), b.exponent});
    return {out_.make(op, a.factor, b.factor),
            out_.make(op == Op::multiply ? Op::add : Op::subtract, a.exponent, b.exponent)};
  }

  /// Both branches are the whole sum, so its derivatives are right at the tie too.
  Scaled sum(Scaled a, Scaled b) {
    if (a.exponent == b.exponent) return {out_.add(a.factor, b.factor), a.exponent};
    const Node lead = out_.subtract(a.exponent, b.exponent);
    const Node b_leads = out_.make(Op::less, lead, number(0));
    const Node ratio = out_.make(Op::exp, out_.select(b_leads, lead, out_.negate(lead)));
    const Node larger = out_.select(b_leads, b.factor, a.factor);
    const Node smaller = out_.select(b_leads, a.factor, b.factor);
    return {out_.add(larger, out_.multiply(smaller, ratio)),
            out_.select(b_leads, b.exponent, a.exponent)};
  }

  /// Abramowitz and Stegun 7.1.23.
  Scaled complementary_error(Node a) {
    const Node square = out_.power(a, 2);
    const Node small = out_.divide(number(-0.5), square);
    Node series = number(1);
    for (int k = erfc_terms - 1; k > 0; --k) {
      series = out_.add(number(1), out_.multiply(out_.multiply(small, series), number(2 * k - 1)));
    }
    const Node tail = out_.divide(series, out_.multiply(a, number(std::sqrt(pi))));
    const Node in_tail = out_.make(Op::less, number(erfc_tail), a);
    return {out_.select(in_tail, tail, out_.make(Op::erfc, a)),
            out_.select(in_tail, out_.negate(square), number(0))};
  }

  std::vector<Facts> facts_;
};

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
      if (has_factor(own, facts_[other].logarithm)) facts.guard = facts_[other].logarithm;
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
    return out_.select(renamed_[facts.guard], copy(node), number(0));
  }

  std::vector<Facts> facts_;
};

}  // namespace

std::optional<Expressions> scale_exponentials(const Graph& graph, const std::vector<Node>& roots) {
  return Scaling(graph, roots).run();
}

std::optional<Expressions> guard_limits(const Graph& graph, const std::vector<Node>& roots) {
  return Limits(graph, roots).run();
}

}  // namespace paraflux::dsl
