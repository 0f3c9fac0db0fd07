#include "dsl/graph.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "dsl/error.h"
#include "dsl/function.h"
#include "dsl/scalar.h"
#include "dsl/simplify.h"

namespace paraflux::dsl {
namespace {

std::uint64_t join(std::uint32_t high, std::uint32_t low) {
  return static_cast<std::uint64_t>(high) << 32U | low;
}

/// The part of an operation that its operands do not give.
std::uint64_t payload(const Operation& operation) {
  if (operation.op == Op::table) return reinterpret_cast<std::uintptr_t>(operation.table.get());
  if (operation.op == Op::call) return reinterpret_cast<std::uintptr_t>(operation.function.get());
  if (operation.op == Op::variable) {
    return join(static_cast<std::uint32_t>(operation.variable.input), operation.variable.index);
  }
  std::uint64_t bits = 0;
  std::memcpy(&bits, &operation.value, sizeof bits);
  return bits;
}

bool commutes(Op op) {
  return op == Op::add || op == Op::multiply || op == Op::min || op == Op::max || op == Op::equal;
}

}  // namespace

std::size_t Graph::KeyHash::operator()(const Key& key) const {
  std::uint64_t hash = 0;
  for (const std::uint64_t word : key) hash = (hash ^ hash >> 29U ^ word) * 0x9e3779b97f4a7c15U;
  return hash ^ hash >> 32U;
}

Node Graph::constant(double value) {
  Operation operation;
  operation.value = value;
  return intern(std::move(operation));
}

Node Graph::variable(Variable variable) {
  Operation operation;
  operation.op = Op::variable;
  operation.variable = variable;
  return intern(std::move(operation));
}

Node Graph::lookup(std::shared_ptr<const Table> table, Node argument, int order) {
  if (order > table->degree()) return constant(0);
  if (const auto value = constant_value(argument)) return constant((*table)(*value, order));
  Operation operation;
  operation.op = Op::table;
  operation.operands[0] = argument;
  operation.table = std::move(table);
  operation.order = order;
  return intern(std::move(operation));
}

Node Graph::call(std::shared_ptr<const Function> function, std::vector<Node> arguments) {
  const auto varies = [this](Node node) { return !is_uniform(node); };
  if (std::any_of(arguments.begin() + function->arity(), arguments.end(), varies)) {
    throw Error("a parameter of an integral cannot vary from point to point");
  }
  Node rest = arguments.back();
  for (auto argument = arguments.rbegin() + 1; argument != arguments.rend(); ++argument) {
    rest = make(Op::list, *argument, rest);
  }
  Operation operation;
  operation.op = Op::call;
  operation.operands[0] = rest;
  operation.function = std::move(function);
  operation.arguments = std::move(arguments);
  return intern(std::move(operation));
}

Node Graph::make(Op op, Node a, Node b, Node c) {
  Operation operation;
  operation.op = op;
  operation.operands = {a, b, c};
  if (op == Op::list) return intern(std::move(operation));
  std::array<double, 3> values{};
  int constants = 0;
  for (int k = 0; k < arity(op); ++k) {
    const Operation& operand = (*this)[operation.operands[k]];
    values[k] = operand.value;
    constants += operand.op == Op::constant ? 1 : 0;
  }
  if (constants == arity(op)) {
    const double value = apply(op, values[0], values[1], values[2]);
    // A tape may yet divide such an overflow out.
    const bool is_exponential =
        op == Op::exp || op == Op::cosh || op == Op::sinh || (op == Op::power && values[0] != 0);
    return is_exponential && std::isinf(value) ? intern(std::move(operation)) : constant(value);
  }

  if (simplifies()) {
    // Constants come last, then what depends on parameters alone.
    const auto rank = [this](Node n) { return std::tuple(inputs(n) == 0, is_uniform(n), n); };
    if (commutes(op) && rank(a) > rank(b)) std::swap(operation.operands[0], operation.operands[1]);
    const Node simpler = simplify(*this, op, operation.operands);
    if (simpler != no_node) return simpler;
  }
  return intern(std::move(operation));
}

Node Graph::copy(Operation operation, const std::vector<Node>& renamed) {
  if (arity(operation.op) == 0) return intern(std::move(operation));
  for (Node& argument : operation.arguments) argument = renamed[argument];
  if (operation.op == Op::call) return call(operation.function, operation.arguments);
  Operands& operands = operation.operands;
  for (int k = 0; k < arity(operation.op); ++k) operands[k] = renamed[operands[k]];
  if (operation.op == Op::table) return lookup(operation.table, operands[0], operation.order);
  return make(operation.op, operands[0], operands[1], operands[2]);
}

Node Graph::import(const Graph& other, Node node) {
  std::vector<Node> renamed(node + 1, no_node);
  for (const Node part : other.reachable({node})) renamed[part] = copy(other[part], renamed);
  return renamed[node];
}

Node Graph::intern(Operation operation) {
  const auto [a, b, c] = operation.operands;
  const Key key{join(a, b), join(c, operation.order << 8U | static_cast<int>(operation.op)),
                payload(operation)};
  if (const auto found = known_.find(key); found != known_.end()) return found->second;
  if (size() == max_graph_size) {
    throw SizeError(fmt::format(
        "the expressions and their derivatives expand to more than {} operations; simplify them",
        max_graph_size));
  }
  InputMask read = operation.op == Op::variable ? mask(operation.variable.input) : 0;
  for (int k = 0; k < arity(operation.op); ++k) read |= inputs(operation.operands[k]);
  const bool is_unfolded = read == 0 && operation.op != Op::constant && operation.op != Op::list;
  if (is_unfolded) read = mask(Input::parameter);
  const bool nonnegative = shows_nonnegative(operation);
  entries_.push_back({std::move(operation), read, nonnegative});
  known_.emplace(key, size() - 1);
  return size() - 1;
}

bool Graph::shows_nonnegative(const Operation& operation) const {
  const auto [a, b, c] = operation.operands;
  switch (operation.op) {
    case Op::constant:
      return operation.value >= 0;
    case Op::abs:
    case Op::exp:
    case Op::cosh:
    case Op::acos:
    case Op::acosh:
    case Op::erfc:
      return true;
    case Op::add:
    case Op::multiply:
    case Op::divide:
    case Op::min:
      return is_nonnegative(a) && is_nonnegative(b);
    case Op::max:
      return is_nonnegative(a) || is_nonnegative(b);
    case Op::mod:
      return is_nonnegative(b);
    case Op::select:
      return is_nonnegative(b) && is_nonnegative(c);
    case Op::power:
    case Op::bounded_power:  // only an odd power can be negative
      return is_nonnegative(a) || std::abs(std::fmod(constant_value(b).value_or(1), 2)) != 1;
    default:
      return is_comparison(operation.op);
  }
}

Node Graph::substitute(Node in, const std::vector<std::pair<Variable, Node>>& replacements) {
  InputMask replaced = 0;
  for (const auto& replacement : replacements) replaced |= mask(replacement.first.input);
  std::vector<Node> renamed(in + 1, no_node);
  for (const Node node : reachable({in})) {
    renamed[node] = node;
    if ((inputs(node) & replaced) == 0) continue;
    if ((*this)[node].op != Op::variable) {
      renamed[node] = copy((*this)[node], renamed);
      continue;
    }
    for (const auto& [variable, replacement] : replacements) {
      if (variable == (*this)[node].variable) renamed[node] = replacement;
    }
  }
  return renamed[in];
}

bool Graph::depends_on(Node node, Variable variable) const {
  if ((inputs(node) & mask(variable.input)) == 0) return false;
  const std::vector<Node> nodes = reachable({node});
  return std::any_of(nodes.begin(), nodes.end(), [&](Node n) {
    return (*this)[n].op == Op::variable && (*this)[n].variable == variable;
  });
}

std::optional<double> Graph::constant_value(Node node) const {
  const Operation& operation = (*this)[node];
  return operation.op == Op::constant ? std::optional(operation.value) : std::nullopt;
}

std::vector<Node> Graph::reachable(const std::vector<Node>& roots) const {
  std::vector<bool> seen(entries_.size());
  std::vector<Node> nodes;
  const auto visit = [&](Node node) {
    if (node == no_node || seen[node]) return;
    seen[node] = true;
    nodes.push_back(node);
  };
  for (const Node root : roots) visit(root);
  for (std::size_t next = 0; next < nodes.size();) {
    for (const Node operand : (*this)[nodes[next++]].operands) visit(operand);
  }
  std::sort(nodes.begin(), nodes.end());
  return nodes;
}

}  // namespace paraflux::dsl
