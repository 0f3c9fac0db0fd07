// The operators and functions of the language, on scalars, vectors and matrices of nodes.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "dsl/graph.h"

namespace paraflux::dsl {

/// In one dimension, every value is a scalar.
struct Value {
  int rank = 0;             // 0 scalar, 1 vector, 2 matrix
  std::vector<Node> nodes;  // a matrix row by row
};

/// A misuse of an operator or a function. The caller knows its place.
class Misuse : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// "a scalar", "a vector" or "a matrix".
std::string_view shape_name(const Value& value);

/// The functions whose names are reserved.
const std::vector<std::string_view>& function_names();

/// The functions that give way to a user's name.
constexpr std::string_view unreserved_functions[] = {"mod", "floor", "ceil", "grad", "from", "to"};

class Algebra {
 public:
  Algebra(Graph& graph, int dimension) : graph_(graph), dimension_(dimension) {}

  Value prefix(std::string_view symbol, const Value& a);
  Value infix(std::string_view symbol, const Value& a, const Value& b);
  Value call(std::string_view function, const std::vector<Value>& arguments);
  Value lookup(std::string_view name, const std::shared_ptr<const Table>& table,
               const std::vector<Value>& arguments);
  Value law(std::string_view name, const std::shared_ptr<const Function>& function,
            const std::vector<Value>& arguments);
  /// By the chain rule, through position and the unknowns.
  Value gradient(const std::vector<Value>& arguments);
  Value list(const std::vector<Value>& items) const;
  Value index(const Value& of, const Value& position) const;

  /// The scalar operations asked for so far, whether or not the graph had them already.
  long operations() const { return operations_; }

 private:
  Node make(Op op, Node a, Node b = no_node, Node c = no_node);
  Node truth(Node a);
  Node negation(Node a);
  Node scalar_infix(std::string_view symbol, Node a, Node b);
  Node sum_of_products(const Node* a, const Node* b, int b_stride, int count);
  Value by_component(Op op, const Value& a, const Value& b);
  Value product(const Value& a, const Value& b);
  Value dot(const Value& a, const Value& b);
  Value choice(const Value& condition, const Value& a, const Value& b);

  Graph& graph_;
  int dimension_;
  long operations_ = 0;
};

}  // namespace paraflux::dsl
