#include "dsl/overflow.h"

#include <algorithm>
#include <cmath>

#include "dsl/pass.h"
#include "dsl/scalar.h"

namespace paraflux::dsl {
namespace {

// From here on, so many terms of the asymptotic series give erfc to the last digit.
constexpr double erfc_tail = 20;
constexpr int erfc_terms = 8;

/// From this exponent on, a power of an ordinary number can overflow, and counts as an exponential.
constexpr double high_exponent = 20;

/// Beyond this logarithm of a, asinh(a) and acosh(a) equal log(2 a) to the last digit.
constexpr double logarithmic_tail = 20;

bool is_logarithm(Op op) {
  return op == Op::log || op == Op::log10 || op == Op::asinh || op == Op::acosh;
}

class Scaling : Pass {
 public:
  Scaling(const Graph& graph, const std::vector<Node>& roots)
      : Pass(graph, roots), facts_(graph.size()) {}

  std::optional<Expressions> run() {
    for (const Node node : nodes_) {
      if (in_[node].op == Op::divide) mark_saturating(in_[node].operands[0], in_[node].operands[1]);
    }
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
    bool saturates = false;    // a power of it is divided by a sum with another
    bool wanted = false;       // a user needs its scaled form
    Scaled scaled{no_node, no_node};
  };

  /// Of the powers by parameters that `node` is made of, by `link` and by products.
  void collect_bases(Node node, Op link, int depth, std::vector<Node>& bases) const {
    const Op op = in_[node].op;
    const auto [a, b, unused] = in_[node].operands;
    if (is_power(op) && !in_.constant_value(b)) bases.push_back(a);
    if ((op != link && op != Op::multiply) || depth == 0) return;
    for (const Node operand : {a, b}) collect_bases(operand, link, depth - 1, bases);
  }

  /// Hill's u^n / (k^n + u^n) is used with any n. Other powers by parameters are left as they are.
  void mark_saturating(Node numerator, Node divisor) {
    constexpr int depth = 3;
    if (in_[divisor].op == Op::power) divisor = in_[divisor].operands[0];
    std::vector<Node> above;
    std::vector<Node> below;
    collect_bases(numerator, Op::divide, depth, above);
    collect_bases(divisor, Op::add, depth, below);
    if (std::find_first_of(above.begin(), above.end(), below.begin(), below.end()) == above.end()) {
      return;
    }
    for (const Node base : below) facts_[base].saturates = true;
  }

  bool is_steep_power(Node node) const {
    const auto [base, exponent, unused] = in_[node].operands;
    if (!is_power(in_[node].op)) return false;
    if (!in_.is_uniform(exponent)) return in_.is_uniform(base);
    const std::optional<double> value = in_.constant_value(exponent);
    return value ? std::abs(*value) >= high_exponent : facts_[base].saturates;
  }

  void inspect(Node node) {
    const Op op = in_[node].op;
    const Operands& operands = in_[node].operands;
    const Facts a = arity(op) > 0 ? facts_[operands[0]] : Facts{};
    const Facts b = arity(op) > 1 ? facts_[operands[1]] : Facts{};
    Facts& facts = facts_[node];
    const auto is_steep = [](const Facts& f) { return f.exponential && !f.balanced; };
    if (op == Op::exp || op == Op::cosh || op == Op::sinh || op == Op::erfc ||
        (is_steep_power(node) && !a.exponential)) {
      facts.exponential = true;
    } else if (op == Op::negate || op == Op::abs) {
      facts.exponential = a.exponential;
      facts.balanced = a.balanced;
    } else if (op == Op::select) {
      facts.exponential = is_steep(b) || is_steep(facts_[operands[2]]);
    } else if (op == Op::add || op == Op::subtract || op == Op::min || op == Op::max) {
      facts.exponential = is_steep(a) || is_steep(b);
    } else if (op == Op::multiply || op == Op::divide) {
      const bool inverts = op == Op::divide && b.exponential;
      facts.exponential = a.exponential || b.exponential;
      facts.balanced = a.balanced || b.balanced || inverts;
      facts.at_risk = inverts || (a.exponential && b.exponential);
    } else if (is_power(op) && a.exponential) {
      facts.exponential = true;
      const bool may_invert = !in_.is_nonnegative(operands[1]);
      facts.at_risk = may_invert || (is_steep(a) && !(in_.constant_value(operands[1]) >= 1));
      facts.balanced = a.balanced || may_invert;
    } else if (is_logarithm(op)) {
      facts.at_risk = a.exponential;
    } else if (op == Op::atan2) {
      facts.at_risk = a.exponential || b.exponential;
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
    if (facts.at_risk && is_logarithm(op)) return inverse_hyperbolic(op, in_[node].operands[0]);
    if (facts.at_risk && op == Op::atan2)
      return angle(in_[node].operands[0], in_[node].operands[1]);
    if (facts.exponential && (facts.wanted || facts.at_risk)) facts.scaled = combine(node);
    if (!facts.at_risk) return copy(node);
    return out_.multiply(facts.scaled.factor, out_.make(Op::exp, facts.scaled.exponent));
  }

  Scaled scaled(Node node) {
    return facts_[node].exponential ? facts_[node].scaled : Scaled{renamed_[node], number(0)};
  }

  Node inverse_hyperbolic(Op op, Node argument) {
    const Scaled a = scaled(argument);
    const Node size = out_.select(a.factor, out_.make(Op::abs, a.factor), number(1));
    const Node logarithm = out_.add(out_.make(Op::log, size), a.exponent);
    const Node sign = out_.make(Op::sign, a.factor);
    const Node tail = out_.add(logarithm, number(std::log(2.0)));
    // Negative arguments of acosh stay undefined.
    const Node is_large =
        out_.multiply(out_.make(Op::less, number(logarithmic_tail), logarithm),
                      op == Op::asinh ? sign : out_.make(Op::less, number(0), sign));
    return out_.select(is_large, out_.multiply(sign, tail), out_.make(op, renamed_[argument]));
  }

  Node angle(Node y, Node x) {
    const Scaled a = scaled(y), b = scaled(x);
    const Node larger = out_.make(Op::max, a.exponent, b.exponent);
    const auto reduced = [&](Scaled v) {
      return out_.multiply(v.factor, out_.make(Op::exp, out_.subtract(v.exponent, larger)));
    };
    return out_.make(Op::atan2, reduced(a), reduced(b));
  }

  Scaled combine(Node node) {
    const Op op = in_[node].op;
    const auto [first, second, third] = in_[node].operands;
    const Node argument = renamed_[first];
    if (op == Op::exp) return {number(1), argument};
    if (op == Op::erfc) return complementary_error(argument);
    if (op == Op::cosh || op == Op::sinh) {
      const Node half = number(0.5);
      const Scaled cosh = sum({half, argument}, {half, out_.negate(argument)});
      if (op == Op::cosh) return cosh;
      return {out_.multiply(cosh.factor, out_.make(Op::tanh, argument)), cosh.exponent};
    }
    if (op == Op::select) return choose(argument, scaled(second), scaled(third));
    if (is_power(op) && !facts_[first].exponential) return raise(op, argument, renamed_[second]);
    const Scaled a = scaled(first);
    if (arity(op) == 1) return {out_.make(op, a.factor), a.exponent};
    if (is_power(op)) {
      const Node power = renamed_[second];
      return {out_.make(op, a.factor, power), out_.multiply(a.exponent, power)};
    }
    const Scaled b = scaled(second);
    if (op == Op::add) return sum(a, b);
    if (op != Op::multiply && op != Op::divide) {
      const Scaled difference = sum(a, {out_.negate(b.factor), b.exponent});
      if (op == Op::subtract) return difference;
      const Node a_is_less = out_.make(Op::less, difference.factor, number(0));
      return op == Op::min ? choose(a_is_less, a, b) : choose(a_is_less, b, a);
    }
    return {out_.make(op, a.factor, b.factor),
            out_.make(op == Op::multiply ? Op::add : Op::subtract, a.exponent, b.exponent)};
  }

  Scaled choose(Node condition, Scaled a, Scaled b) {
    return {out_.select(condition, a.factor, b.factor),
            out_.select(condition, a.exponent, b.exponent)};
  }

  /// The base's sign, or its being 0, goes into the factor.
  Scaled raise(Op op, Node base, Node power) {
    const Node size = out_.select(base, out_.make(Op::abs, base), number(1));
    return {out_.make(op, out_.make(Op::sign, base), power),
            out_.multiply(power, out_.make(Op::log, size))};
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

}  // namespace

std::optional<Expressions> scale_exponentials(const Graph& graph, const std::vector<Node>& roots) {
  return Scaling(graph, roots).run();
}

}  // namespace paraflux::dsl
