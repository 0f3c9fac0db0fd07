// A graph of scalar operations that shares and simplifies its nodes as they are added.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <unordered_map>
#include <utility>
#include <vector>

#include "dsl/op.h"
#include "dsl/table.h"

namespace paraflux::dsl {

constexpr int max_dimension = 6;

/// The index of Input::p for one component of the gradient of a slot. A slot is an unknown, or one
/// side of it, and is the index of Input::u.
constexpr int gradient_index(int slot, int axis) { return slot * max_dimension + axis; }

/// The most nodes of a graph, derivatives included. One more throws SizeError.
constexpr int max_graph_size = 500'000;

/// A node's number is greater than those of its operands.
using Node = std::int32_t;
constexpr Node no_node = -1;
using Operands = std::array<Node, 3>;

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
  int index = 0;  // the slot, component, field or parameter
};

inline bool operator==(Variable a, Variable b) { return a.input == b.input && a.index == b.index; }

class Function;

/// What a node computes.
struct Operation {
  Op op = Op::constant;
  Operands operands{no_node, no_node, no_node};
  double value = 0;                          // of a constant
  Variable variable{Input::u};               // of a variable
  std::shared_ptr<const Table> table;        // of a table,
  int order = 0;                             // and which of its derivatives
  std::shared_ptr<const Function> function;  // of a call,
  std::vector<Node> arguments;               // and what its operand lists
};

/// Without simplification, a graph still shares equal nodes and folds constants.
enum class Simplify { no, yes };

class Graph {
 public:
  Graph() = default;
  explicit Graph(Simplify simplify) : simplify_(simplify) {}

  Node constant(double value);
  Node variable(Variable variable);
  Node add(Node a, Node b) { return make(Op::add, a, b); }
  Node subtract(Node a, Node b) { return make(Op::subtract, a, b); }
  Node multiply(Node a, Node b) { return make(Op::multiply, a, b); }
  Node divide(Node a, Node b) { return make(Op::divide, a, b); }
  Node negate(Node a) { return make(Op::negate, a); }
  Node power(Node a, double exponent) { return make(Op::power, a, constant(exponent)); }
  Node select(Node condition, Node a, Node b) { return make(Op::select, condition, a, b); }
  Node lookup(std::shared_ptr<const Table> table, Node argument, int order = 0);

  /// It counts as reading parameters, so that it is never folded to a constant.
  Node call(std::shared_ptr<const Function> function, std::vector<Node> arguments);

  /// Any operation but a constant, a variable, a table or a call.
  Node make(Op op, Node a, Node b = no_node, Node c = no_node);

  /// An operation of any graph, with each operand n replaced by renamed[n].
  Node copy(Operation operation, const std::vector<Node>& renamed);

  /// A node of another graph, with all that it is computed from.
  Node import(const Graph& other, Node node);

  /// The partial derivative, as a node that can be differentiated again. Fields are constants to
  /// it, and a slope that is infinite at a single point is 0 there.
  Node derivative(Node of, Variable by);
  Node substitute(Node in, const std::vector<std::pair<Variable, Node>>& replacements);

  InputMask inputs(Node node) const { return entries_[node].inputs; }
  bool depends_on(Node node, Variable variable) const;
  std::optional<double> constant_value(Node node) const;

  /// Whether the node reads nothing but parameters.
  bool is_uniform(Node node) const { return (inputs(node) & ~mask(Input::parameter)) == 0; }

  /// Whether the form of the node shows that it is never negative.
  bool is_nonnegative(Node node) const { return entries_[node].nonnegative; }

  /// The reference lasts until a node is added.
  const Operation& operator[](Node node) const { return entries_[node].operation; }
  int size() const { return static_cast<int>(entries_.size()); }
  bool simplifies() const { return simplify_ == Simplify::yes; }

  /// The roots and all that they are computed from, in ascending order.
  std::vector<Node> reachable(const std::vector<Node>& roots) const;

 private:
  struct Entry {
    Operation operation;
    InputMask inputs;
    bool nonnegative;
  };
  using Key = std::array<std::uint64_t, 3>;
  struct KeyHash {
    std::size_t operator()(const Key& key) const;
  };

  Node intern(Operation operation);
  bool shows_nonnegative(const Operation& operation) const;

  Simplify simplify_ = Simplify::yes;
  std::vector<Entry> entries_;
  std::unordered_map<Key, Node, KeyHash> known_;
};

}  // namespace paraflux::dsl
