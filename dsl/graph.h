// A graph of scalar operations that shares and simplifies its nodes as they are added.
#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace paraflux::dsl {

constexpr int max_dimension = 6;

using Node = std::int32_t;

/// What an expression can read. `rate` is du/dt, which users cannot name.
enum class Input { u, p, rate, t, x, normal, field, parameter };

/// A set of inputs.
using InputMask = unsigned;
template <typename... Inputs>
constexpr InputMask mask(Inputs... inputs) {
  return (0U | ... | (1U << static_cast<unsigned>(inputs)));
}

struct Variable {
  Input input;
  int index = 0;  // the component, field or parameter
};

class Graph {
 public:
  Node constant(double value);
  Node variable(Variable variable);
  Node add(Node a, Node b);
  Node subtract(Node a, Node b);
  Node multiply(Node a, Node b);
  Node negate(Node a);

  /// The partial derivative, as a node that can be differentiated again.
  Node derivative(Node of, Variable by);
  Node substitute(Node in, const std::vector<std::pair<Variable, Node>>& replacements);

  InputMask inputs(Node node) const;
  bool depends_on(Node node, Variable variable) const;
  std::optional<double> constant_value(Node node) const;
};

}  // namespace paraflux::dsl
