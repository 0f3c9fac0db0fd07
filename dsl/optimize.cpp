#include "dsl/optimize.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "dsl/limits.h"
#include "dsl/overflow.h"

namespace paraflux::dsl {
namespace {

/// What a node reads. The earlier, the likelier that all components of a flux share it.
enum class Reach { uniform, passive, u, several_of_p, one_of_p };

/// What a rewrite needs to know about a node.
struct Facts {
  int uses = 0;
  int uses_as_divisor = 0;
  Node user = no_node;         // one of its users
  bool never_cancels = false;  // a sum of such terms may be reordered
  bool near_edge = false;      // it feeds an argument whose domain ends at 0
  bool exact = false;          // it must be rounded as written
  Reach reach = Reach::uniform;
  int component = -1;  // of p, where it reads only one
};

/// One pass from a graph to a new one.
class Rewrite {
 public:
  using Rule = Node (Rewrite::*)(Node);

  Rewrite(const Graph& graph, const std::vector<Node>& roots)
      : in_(graph),
        roots_(roots),
        nodes_(graph.reachable(roots)),
        facts_(graph.size()),
        renamed_(graph.size(), no_node) {
    for (const Node root : roots) facts_[root].uses += 2;  // nothing absorbs a root
    for (const Node node : nodes_) inspect_upward(node);
    for (auto node = nodes_.rbegin(); node != nodes_.rend(); ++node) inspect_downward(*node);
  }

  /// A rule returns the new node, or no_node to have the old one copied.
  Expressions run(Rule rule) {
    for (const Node node : nodes_) {
      const Node made = rule != nullptr && is_free(node) ? (this->*rule)(node) : no_node;
      renamed_[node] = made != no_node ? made : out_.copy(in_[node], renamed_);
    }
    std::vector<Node> roots;
    roots.reserve(roots_.size());
    for (const Node root : roots_) roots.push_back(renamed_[root]);
    return {std::move(out_), std::move(roots)};
  }

  Node replace_division(Node node) {
    if (in_[node].op != Op::divide) return no_node;
    const auto [a, b, unused] = in_[node].operands;
    const Facts& divisor = facts_[b];
    if (in_[b].op == Op::power && divisor.uses == divisor.uses_as_divisor) {
      const auto [base, exponent, none] = in_[b].operands;
      return out_.multiply(renamed_[a],
                           out_.make(Op::power, renamed_[base], out_.negate(renamed_[exponent])));
    }
    // The quotient rule would divide once more for each derivative.
    if (divisor.uses_as_divisor == 1 && divisor.reach == Reach::passive &&
        facts_[a].reach < Reach::u)
      return no_node;
    return out_.multiply(renamed_[a], out_.power(renamed_[b], -1));
  }

  /// Puts first the factors that several components of a flux are likely to share.
  Node sort_factors(Node node) {
    if (in_[node].op != Op::multiply || is_absorbed(node)) return no_node;
    Node product = no_node;
    for (const Node factor : sorted_leaves(node)) {
      const bool first = product == no_node || out_.constant_value(product) == 1;
      product = first ? renamed_[factor] : out_.multiply(product, renamed_[factor]);
    }
    return product;
  }

  Node fuse_sum(Node node) {
    const Op op = in_[node].op;
    const auto [a, b, unused] = in_[node].operands;
    if (op == Op::subtract && is_fusible(a) && in_.is_uniform(b)) {
      return add_term(out_.negate(renamed_[b]), a);
    }
    if (op == Op::subtract && is_fusible(b) && in_[b].op == Op::multiply) {
      const auto [scale, factor, none] = in_[b].operands;
      if (!in_.is_uniform(scale)) return no_node;
      return out_.make(Op::multiply_add, out_.negate(renamed_[scale]), renamed_[factor],
                       renamed_[a]);
    }
    if (op != Op::add || is_absorbed(node)) return no_node;
    std::vector<Node> terms = sorted_leaves(node);
    std::stable_partition(terms.begin(), terms.end(), [&](Node n) { return !is_fusible(n); });
    Node sum = renamed_[terms[0]];
    for (std::size_t i = 1; i < terms.size(); ++i) sum = add_term(sum, terms[i]);
    return sum;
  }

 private:
  void inspect_upward(Node node) {
    const Operation& operation = in_[node];
    Facts& facts = facts_[node];
    if (operation.op == Op::variable) {
      const Input input = operation.variable.input;
      facts.reach = input == Input::p      ? Reach::one_of_p
                    : input == Input::u    ? Reach::u
                    : in_.is_uniform(node) ? Reach::uniform
                                           : Reach::passive;
      if (input == Input::p) facts.component = operation.variable.index;
    }
    bool terms_never_cancel = operation.op == Op::add || operation.op == Op::multiply;
    bool several = false;
    for (int k = 0; k < arity(operation.op); ++k) {
      Facts& operand = facts_[operation.operands[k]];
      ++operand.uses;
      operand.user = node;
      if (operation.op == Op::divide && k == 1) ++operand.uses_as_divisor;
      terms_never_cancel = terms_never_cancel && operand.never_cancels;
      several = several || operand.reach == Reach::several_of_p ||
                (operand.reach == Reach::one_of_p && facts.reach == Reach::one_of_p &&
                 operand.component != facts.component);
      facts.reach = std::max(facts.reach, operand.reach);
      facts.component = std::max(facts.component, operand.component);
    }
    if (several) facts.reach = Reach::several_of_p;
    // A parameter beside non-negative terms is taken for a regularisation, and so as positive.
    facts.never_cancels = in_.is_nonnegative(node) || terms_never_cancel ||
                          in_.inputs(node) == mask(Input::parameter);
  }

  void inspect_downward(Node node) {
    const Op op = in_[node].op;
    const Operands& operands = in_[node].operands;
    Facts& facts = facts_[node];
    const bool is_sum = op == Op::add || op == Op::subtract;
    facts.exact = facts.exact || (facts.near_edge && is_sum && !facts.never_cancels);
    const bool sharp = is_step(op) || op == Op::asin || op == Op::acos || op == Op::acosh ||
                       op == Op::atanh || (op == Op::table && in_[node].order > 0);
    const bool root =
        is_power(op) && std::fmod(in_.constant_value(operands[1]).value_or(0.5), 1) != 0;
    for (int k = 0; k < arity(op); ++k) {
      Facts& operand = facts_[operands[k]];
      operand.exact = operand.exact || facts.exact || sharp;
      operand.near_edge = operand.near_edge || facts.near_edge || (root && k == 0) ||
                          op == Op::log || op == Op::log10;
    }
  }

  bool is_free(Node node) const { return !facts_[node].exact && !in_.is_uniform(node); }

  /// Whether the node is an inner link of a chain of products, or of sums that cannot cancel.
  bool is_absorbed(Node node) const {
    const Facts& facts = facts_[node];
    if (facts.uses != 1 || !is_free(node) || in_[facts.user].op != in_[node].op) return false;
    return in_[node].op == Op::multiply ||
           (facts.never_cancels && facts_[facts.user].never_cancels);
  }

  std::vector<Node> sorted_leaves(Node chain) const {
    std::vector<Node> leaves;
    std::vector<Node> links{chain};
    while (!links.empty()) {
      const Operands& operands = in_[links.back()].operands;
      links.pop_back();
      for (const Node n : {operands[0], operands[1]}) {
        (in_[n].op == in_[chain].op && is_absorbed(n) ? links : leaves).push_back(n);
      }
    }
    const auto rank = [&](Node n) { return std::tuple(facts_[n].reach, in_.inputs(n) != 0, n); };
    std::sort(leaves.begin(), leaves.end(), [&](Node a, Node b) { return rank(a) < rank(b); });
    return leaves;
  }

  bool is_fusible(Node node) const {
    const Operation& operation = in_[node];
    const bool square = operation.op == Op::power && in_.constant_value(operation.operands[1]) == 2;
    return facts_[node].uses == 1 && is_free(node) && (square || operation.op == Op::multiply);
  }

  /// `sum` is a new node, and `term` an old one.
  Node add_term(Node sum, Node term) {
    if (!is_fusible(term)) return out_.add(sum, renamed_[term]);
    const auto [a, b, unused] = in_[term].operands;
    if (in_[term].op == Op::power) return out_.make(Op::square_add, renamed_[a], sum);
    return out_.make(Op::multiply_add, renamed_[a], renamed_[b], sum);
  }

  const Graph& in_;
  const std::vector<Node>& roots_;
  std::vector<Node> nodes_;
  std::vector<Facts> facts_;
  std::vector<Node> renamed_;
  Graph out_{Simplify::no};
};

}  // namespace

std::optional<Expressions> guard(const Graph& graph, const std::vector<Node>& roots) {
  std::optional<Expressions> scaled = scale_exponentials(graph, roots);
  std::optional<Expressions> guarded =
      guard_limits(scaled ? scaled->graph : graph, scaled ? scaled->roots : roots);
  return guarded ? std::move(guarded) : std::move(scaled);
}

Expressions optimize(const Graph& graph, const std::vector<Node>& roots) {
  if (!graph.simplifies()) return Rewrite(graph, roots).run(nullptr);
  const std::optional<Expressions> safe = guard(graph, roots);
  Expressions result = Rewrite(safe ? safe->graph : graph, safe ? safe->roots : roots)
                           .run(&Rewrite::replace_division);
  for (const auto rule : {&Rewrite::sort_factors, &Rewrite::fuse_sum}) {
    result = Rewrite(result.graph, result.roots).run(rule);
  }
  return result;
}

}  // namespace paraflux::dsl
