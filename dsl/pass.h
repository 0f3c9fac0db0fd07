// What the rewrites of dsl/overflow.h and dsl/limits.h share.
#pragma once

#include <vector>

#include "dsl/optimize.h"

namespace paraflux::dsl {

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

}  // namespace paraflux::dsl
