#include "dsl/algebra.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dsl/function.h"
#include "dsl/message.h"

namespace paraflux::dsl {
namespace {

/// The functions that are one operation on scalars.
constexpr std::pair<std::string_view, Op> plain_functions[] = {
    {"exp", Op::exp},   {"log", Op::log},     {"log10", Op::log10}, {"sin", Op::sin},
    {"cos", Op::cos},   {"tan", Op::tan},     {"asin", Op::asin},   {"acos", Op::acos},
    {"atan", Op::atan}, {"atan2", Op::atan2}, {"sinh", Op::sinh},   {"cosh", Op::cosh},
    {"tanh", Op::tanh}, {"asinh", Op::asinh}, {"acosh", Op::acosh}, {"atanh", Op::atanh},
    {"erf", Op::erf},   {"erfc", Op::erfc},   {"abs", Op::abs},     {"sign", Op::sign},
    {"pow", Op::power}, {"min", Op::min},     {"max", Op::max},     {"floor", Op::floor},
    {"mod", Op::mod},
};

template <typename... Args>
[[noreturn]] void misuse(fmt::format_string<Args...> format, Args&&... args) {
  throw Misuse(fmt::format(format, std::forward<Args>(args)...));
}

Value scalar(Node node) { return {0, {node}}; }

/// The node of an operand of `user` that must be a scalar.
Node scalar_for(std::string_view user, const Value& value) {
  if (value.rank == 0) return value.nodes[0];
  misuse("{} needs a scalar, not {}; use norm(a), dot(a, b) or a component such as a[1]",
         quoted(user), shape_name(value));
}

void expect_count(std::string_view function, const std::vector<Value>& arguments, int count) {
  if (static_cast<int>(arguments.size()) == count) return;
  misuse("{} takes {} argument{}, not {}", quoted(function), count, count == 1 ? "" : "s",
         arguments.size());
}

}  // namespace

std::string_view shape_name(const Value& value) {
  return value.rank == 0 ? "a scalar" : value.rank == 1 ? "a vector" : "a matrix";
}

const std::vector<std::string_view>& function_names() {
  static const std::vector<std::string_view> names = [] {
    std::vector<std::string_view> all{"sqrt", "clamp", "dot", "norm", "if"};
    for (const auto& [name, op] : plain_functions) {
      if (op != Op::floor && op != Op::mod) all.push_back(name);
    }
    return all;
  }();
  return names;
}

Node Algebra::make(Op op, Node a, Node b, Node c) {
  ++operations_;
  return graph_.make(op, a, b, c);
}

Node Algebra::negation(Node a) { return make(Op::equal, a, graph_.constant(0)); }

/// 1 or 0, as a comparison, which is where a schedule looks for switches.
Node Algebra::truth(Node a) { return is_comparison(graph_[a].op) ? a : negation(negation(a)); }

Value Algebra::prefix(std::string_view symbol, const Value& a) {
  if (symbol == "not") return scalar(negation(scalar_for(symbol, a)));
  Value result = a;
  if (symbol == "-") {
    for (Node& node : result.nodes) node = make(Op::negate, node);
  }
  return result;
}

Value Algebra::infix(std::string_view symbol, const Value& a, const Value& b) {
  if (symbol == "*") return product(a, b);
  if (symbol == "/") {
    if (b.rank > 0) misuse("cannot divide by {}", shape_name(b));
    return by_component(Op::divide, a, b);
  }
  if (symbol == "+" || symbol == "-") {
    if (a.rank != b.rank) {
      misuse("'{}' needs the same shape on both sides, not {} and {}", symbol, shape_name(a),
             shape_name(b));
    }
    return by_component(symbol == "+" ? Op::add : Op::subtract, a, b);
  }
  const Node left = scalar_for(symbol, a);
  return scalar(scalar_infix(symbol, left, scalar_for(symbol, b)));
}

Node Algebra::scalar_infix(std::string_view symbol, Node a, Node b) {
  if (symbol == "^") return make(Op::power, a, b);
  if (symbol == "<") return make(Op::less, a, b);
  if (symbol == ">") return make(Op::less, b, a);
  if (symbol == "<=") return make(Op::less_equal, a, b);
  if (symbol == ">=") return make(Op::less_equal, b, a);
  if (symbol == "==") return make(Op::equal, a, b);
  if (symbol == "!=") return negation(make(Op::equal, a, b));
  const Node left = truth(a);
  const Node right = truth(b);
  return make(symbol == "and" ? Op::min : Op::max, left, right);
}

/// A scalar goes with every component of the other operand.
Value Algebra::by_component(Op op, const Value& a, const Value& b) {
  Value result = a.rank >= b.rank ? a : b;
  for (std::size_t i = 0; i < result.nodes.size(); ++i) {
    result.nodes[i] = make(op, a.nodes[a.rank > 0 ? i : 0], b.nodes[b.rank > 0 ? i : 0]);
  }
  return result;
}

Node Algebra::sum_of_products(const Node* a, const Node* b, int b_stride, int count) {
  Node sum = make(Op::multiply, a[0], b[0]);
  for (int k = 1; k < count; ++k)
    sum = make(Op::add, sum, make(Op::multiply, a[k], b[k * b_stride]));
  return sum;
}

Value Algebra::product(const Value& a, const Value& b) {
  if (a.rank == 0 || b.rank == 0) return by_component(Op::multiply, a, b);
  if (a.rank == 1 && b.rank == 1) misuse("cannot multiply two vectors with '*'; write dot(a, b)");
  const int rows = a.rank == 2 ? dimension_ : 1;
  const int columns = b.rank == 2 ? dimension_ : 1;
  Value result{a.rank + b.rank - 2, {}};
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < columns; ++j) {
      result.nodes.push_back(
          sum_of_products(&a.nodes[i * dimension_], &b.nodes[j], columns, dimension_));
    }
  }
  return result;
}

Value Algebra::dot(const Value& a, const Value& b) {
  if (a.rank != b.rank)
    misuse("'dot' needs two vectors, not {} and {}", shape_name(a), shape_name(b));
  return scalar(
      sum_of_products(a.nodes.data(), b.nodes.data(), 1, static_cast<int>(a.nodes.size())));
}

Value Algebra::choice(const Value& condition, const Value& a, const Value& b) {
  if (a.rank != b.rank) {
    misuse("the branches of 'if' need the same shape, not {} and {}", shape_name(a), shape_name(b));
  }
  const Node holds = truth(scalar_for("if", condition));
  Value result = a;
  for (std::size_t i = 0; i < a.nodes.size(); ++i) {
    result.nodes[i] = make(Op::select, holds, a.nodes[i], b.nodes[i]);
  }
  return result;
}

Value Algebra::call(std::string_view function, const std::vector<Value>& arguments) {
  const auto argument = [&](std::size_t i) { return scalar_for(function, arguments[i]); };
  const auto* const plain =
      std::find_if(std::begin(plain_functions), std::end(plain_functions),
                   [&](const auto& entry) { return entry.first == function; });
  if (plain != std::end(plain_functions)) {
    const Op op = plain->second;
    const bool any_number = (op == Op::min || op == Op::max) && arguments.size() > 2;
    if (!any_number) expect_count(function, arguments, arity(op));
    Node result = argument(0);
    for (std::size_t i = 1; i < arguments.size(); ++i) result = make(op, result, argument(i));
    return scalar(arity(op) == 1 ? make(op, result) : result);
  }
  expect_count(function, arguments,
               function == "dot"                         ? 2
               : function == "if" || function == "clamp" ? 3
                                                         : 1);
  const Value& first = arguments[0];
  if (function == "dot") return dot(first, arguments[1]);
  if (function == "if") return choice(first, arguments[1], arguments[2]);
  if (function == "clamp") {
    return scalar(make(Op::min, make(Op::max, argument(0), argument(1)), argument(2)));
  }
  if (function == "ceil") {
    return scalar(
        make(Op::subtract, graph_.constant(0), make(Op::floor, make(Op::negate, argument(0)))));
  }
  if (function == "norm" && first.rank == 0) return scalar(make(Op::abs, argument(0)));
  const Node radicand = function == "norm" ? dot(first, first).nodes[0] : argument(0);
  return scalar(make(Op::power, radicand, graph_.constant(0.5)));
}

Value Algebra::lookup(std::string_view name, const std::shared_ptr<const Table>& table,
                      const std::vector<Value>& arguments) {
  expect_count(name, arguments, 1);
  ++operations_;
  return scalar(graph_.lookup(table, scalar_for(name, arguments[0])));
}

Value Algebra::law(std::string_view name, const std::shared_ptr<const Function>& function,
                   const std::vector<Value>& arguments) {
  expect_count(name, arguments, function->arity());
  std::vector<Node> nodes(arguments.size());
  for (std::size_t k = 0; k < nodes.size(); ++k) nodes[k] = scalar_for(name, arguments[k]);
  operations_ += function->arity();
  return scalar(graph_.call(function, std::move(nodes)));
}

Value Algebra::gradient(const std::vector<Value>& arguments) {
  expect_count("grad", arguments, 1);
  const Node of = scalar_for("grad", arguments[0]);
  const InputMask inputs = graph_.inputs(of);
  if ((inputs & mask(Input::p)) != 0) {
    misuse(
        "the argument of 'grad' cannot read a gradient; give the inner expression an unknown of "
        "its own");
  }
  if ((inputs & mask(Input::normal, Input::field)) != 0) {
    misuse("the argument of 'grad' cannot read {}, which has no gradient",
           (inputs & mask(Input::field)) != 0 ? "a field" : "the normal");
  }
  Value result{dimension_ > 1 ? 1 : 0, std::vector<Node>(dimension_, graph_.constant(0))};
  const std::vector<Node> parts = graph_.reachable({of});
  operations_ += static_cast<long>(parts.size());
  for (const Node part : parts) {
    const Variable by = graph_[part].variable;
    if (graph_[part].op != Op::variable || (by.input != Input::u && by.input != Input::x)) continue;
    const Node slope = graph_.derivative(of, by);
    for (int axis = 0; axis < dimension_; ++axis) {
      if (by.input == Input::x && by.index != axis) continue;
      const Node term = by.input == Input::x
                            ? slope
                            : make(Op::multiply, slope,
                                   graph_.variable({Input::p, gradient_index(by.index, axis)}));
      result.nodes[axis] = make(Op::add, result.nodes[axis], term);
    }
  }
  return result;
}

Value Algebra::list(const std::vector<Value>& items) const {
  const int rank = items[0].rank;
  if (static_cast<int>(items.size()) != dimension_) {
    misuse("expected {} {}{}, one for each dimension of the mesh, but found {}", dimension_,
           rank == 0 ? "component" : "row", dimension_ == 1 ? "" : "s", items.size());
  }
  Value result{dimension_ == 1 ? 0 : rank + 1, {}};
  for (const Value& item : items) {
    if (item.rank != rank || rank == 2) {
      misuse("expected only scalars, for a vector, or only vectors, for the rows of a matrix");
    }
    result.nodes.insert(result.nodes.end(), item.nodes.begin(), item.nodes.end());
  }
  return result;
}

Value Algebra::index(const Value& of, const Value& position) const {
  if (of.rank == 0 && dimension_ > 1) misuse("a scalar has no components");
  const double i = position.rank == 0 ? graph_.constant_value(position.nodes[0]).value_or(0) : 0;
  if (!(i >= 1 && i <= dimension_) || i != std::floor(i)) {
    misuse("expected an index from 1 to {}, written as a number", dimension_);
  }
  const int size = of.rank == 2 ? dimension_ : 1;
  const auto first = of.nodes.begin() + (static_cast<int>(i) - 1) * size;
  return {std::max(of.rank - 1, 0), {first, first + size}};
}

}  // namespace paraflux::dsl
