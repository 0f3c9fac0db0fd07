#include "dsl/program.h"

#include <algorithm>

#include "dsl/function.h"

namespace paraflux::dsl {
namespace {

using Role = Column::Role;

/// Where a node lives.
struct Place {
  int value = zeros_column;
  std::vector<int> derivatives;
  bool uniform = false;  // whether it is one number for all points, with no derivative
  int output = -1;       // the first output that it is
  int uses = 0;          // that are yet to come
  bool wanted = false;   // whether an output needs its derivatives
};

class Compiler {
 public:
  Compiler(const Expressions& expressions, const std::vector<Variable>& by)
      : graph_(expressions.graph),
        roots_(expressions.roots),
        by_(by),
        components_(static_cast<int>(by.size())),
        places_(graph_.size()) {
    add_column(Role::zeros);
    add_column(Role::ones);
  }

  Program run() {
    const std::vector<Node> nodes = graph_.reachable(roots_);
    count_uses(nodes);
    for (const Node node : nodes) {
      places_[node].derivatives.assign(components_, zeros_column);
      places_[node].uniform = is_uniform(node);
      if (places_[node].uniform) {
        places_[node].value = add_column(Role::uniform, node);
      } else if (graph_[node].op == Op::variable) {
        place_input(node);
      } else if (graph_[node].op == Op::call) {
        emit_call(node);
      } else if (graph_[node].op != Op::list) {
        emit(node);
      }
    }
    for (int output = 0; output < static_cast<int>(roots_.size()); ++output) {
      const Place& place = places_[roots_[output]];
      copy(place.value, Role::value, output);
      for (int j = 0; j < components_; ++j) {
        const int index = output * components_ + j;
        if (place.derivatives[j] == zeros_column) {
          program_.vanishing.push_back(index);
        } else {
          copy(place.derivatives[j], Role::derivative, index);
        }
      }
    }
    return std::move(program_);
  }

 private:
  /// Whether the derivatives of operand k reach the result.
  static bool passes(Op op, int k) { return !is_step(op) && (op != Op::select || k > 0); }

  /// The nodes whose columns the operation reads.
  static std::vector<Node> sources(const Operation& operation) {
    if (operation.op == Op::call || operation.op == Op::list) return operation.arguments;
    return {operation.operands.begin(), operation.operands.begin() + arity(operation.op)};
  }

  bool is_uniform(Node node) const {
    const Operation& operation = graph_[node];
    if (!graph_.is_uniform(node)) return false;
    if (operation.op == Op::variable) {
      return std::find(by_.begin(), by_.end(), operation.variable) == by_.end();
    }
    const Node* const operands = operation.operands.data();
    return std::all_of(operands, operands + arity(operation.op),
                       [&](Node n) { return places_[n].uniform; });
  }

  void count_uses(const std::vector<Node>& nodes) {
    for (int output = static_cast<int>(roots_.size()) - 1; output >= 0; --output) {
      Place& place = places_[roots_[output]];
      place.output = output;
      place.wanted = true;
      ++place.uses;
    }
    for (auto node = nodes.rbegin(); node != nodes.rend(); ++node) {
      const Operation& operation = graph_[*node];
      const std::vector<Node> read = sources(operation);
      for (int k = 0; k < static_cast<int>(read.size()); ++k) {
        Place& operand = places_[read[k]];
        ++operand.uses;
        operand.wanted = operand.wanted || (places_[*node].wanted && passes(operation.op, k));
      }
    }
  }

  int add_column(Role role, int index = 0) {
    program_.columns.push_back({role, index});
    holders_.push_back(1);
    return static_cast<int>(holders_.size()) - 1;
  }

  /// The column freed last is the likeliest to be in the cache.
  int take_scratch() {
    if (free_.empty()) return add_column(Role::scratch);
    const int column = free_.back();
    free_.pop_back();
    holders_[column] = 1;
    return column;
  }

  void release(int column) {
    if (program_.columns[column].role == Role::scratch && --holders_[column] == 0) {
      free_.push_back(column);
    }
  }

  void place_input(Node node) {
    const Variable variable = graph_[node].variable;
    Place& place = places_[node];
    for (int j = 0; j < components_; ++j) {
      if (by_[j] == variable) place.derivatives[j] = ones_column;
    }
    if (variable.input != Input::parameter) {
      place.value = add_column(Role::input, node);
      return;
    }
    // A parameter that has a derivative needs a value for each point.
    place.value = take_scratch();
    program_.instructions.push_back(copying(add_column(Role::uniform, node), place.value));
  }

  /// Gives the node its columns. Returns the derivatives that need computing: a sum passes on, as
  /// it is, a derivative that only one term has.
  std::vector<int> place_result(Node node) {
    const Op op = graph_[node].op;
    const Operands& operands = graph_[node].operands;
    Place& place = places_[node];
    const bool is_output = place.output >= 0;
    place.value = is_output ? add_column(Role::value, place.output) : take_scratch();
    std::vector<int> computed;
    for (int j = 0; j < components_ && place.wanted; ++j) {
      int sources = 0;
      int source = 0;
      for (int k = 0; k < arity(op); ++k) {
        if (!passes(op, k) || places_[operands[k]].derivatives[j] == zeros_column) continue;
        ++sources;
        source = k;
      }
      if (sources == 0) continue;
      const bool is_term = op == Op::add || (op == Op::subtract && source == 0) ||
                           (op == Op::square_add && source == 1) ||
                           (op == Op::multiply_add && source == 2);
      if (sources == 1 && is_term && !is_output) {
        place.derivatives[j] = places_[operands[source]].derivatives[j];
        ++holders_[place.derivatives[j]];
        continue;
      }
      place.derivatives[j] =
          is_output ? add_column(Role::derivative, place.output * components_ + j) : take_scratch();
      computed.push_back(j);
    }
    return computed;
  }

  Operand operand(Node node, const int* components, int carried) const {
    Operand result;
    result.kind = places_[node].uniform ? Kind::uniform : Kind::passive;
    result.value = places_[node].value;
    for (int j = 0; j < carried; ++j) {
      result.derivatives[j] = places_[node].derivatives[components[j]];
      if (result.derivatives[j] != zeros_column) result.kind = Kind::active;
    }
    return result;
  }

  void emit(Node node) {
    const Operation& operation = graph_[node];
    const Op op = operation.op;
    const std::vector<int> computed = place_result(node);
    const int total = static_cast<int>(computed.size());
    for (int first = 0; first == 0 || first < total; first += max_carried) {
      Instruction instruction;
      instruction.op = op;
      instruction.table = operation.table.get();
      instruction.order = operation.order;
      instruction.carried = std::min(max_carried, total - first);
      instruction.result = operand(node, computed.data() + first, instruction.carried);
      Operand* const operands = instruction.operands;
      for (int k = 0; k < arity(op); ++k) {
        operands[k] = operand(operation.operands[k], computed.data() + first, instruction.carried);
      }
      const bool commutes = op == Op::add || op == Op::multiply || op == Op::multiply_add;
      if (commutes && operands[0].kind < operands[1].kind) std::swap(operands[0], operands[1]);
      program_.instructions.push_back(instruction);
    }
    release_sources(operation);
  }

  /// The function gives its value and slopes, and further instructions chain those.
  void emit_call(Node node) {
    const Operation& call = graph_[node];
    Place& place = places_[node];
    CallSite site{node, {}, {}};
    std::vector<int> temporaries;
    for (int k = 0; k < static_cast<int>(call.arguments.size()); ++k) {
      const Place& argument = places_[call.arguments[k]];
      if (k < call.function->arity()) {
        site.arguments.push_back(argument.uniform ? temporaries.emplace_back(take_scratch())
                                                  : argument.value);
        if (argument.uniform) {
          program_.instructions.push_back(copying(argument.value, site.arguments[k]));
        }
      }
      const auto is_zero = [](int column) { return column == zeros_column; };
      const std::vector<int>& derivatives = argument.derivatives;
      if (!place.wanted || std::all_of(derivatives.begin(), derivatives.end(), is_zero)) continue;
      site.slopes.resize(call.arguments.size(), CallSite::unwanted);
      site.slopes[k] = temporaries.emplace_back(take_scratch());
    }
    place.value = place.output >= 0 ? add_column(Role::value, place.output) : take_scratch();
    Instruction instruction;
    instruction.op = Op::call;
    instruction.order = static_cast<int>(program_.sites.size());
    instruction.result.value = place.value;
    program_.instructions.push_back(instruction);
    for (int j = 0; j < components_ && place.wanted; ++j) place.derivatives[j] = chain(site, j);
    program_.sites.push_back(std::move(site));
    for (const int column : temporaries) release(column);
    release_sources(call);
  }

  /// The column of derivative j of a call.
  int chain(const CallSite& site, int j) {
    int sum = zeros_column;
    for (std::size_t k = 0; k < site.slopes.size(); ++k) {
      const int inner = places_[graph_[site.node].arguments[k]].derivatives[j];
      if (inner == zeros_column) continue;
      Instruction instruction;
      instruction.op = sum == zeros_column ? Op::multiply : Op::multiply_add;
      instruction.operands[0].value = site.slopes[k];
      instruction.operands[1].value = inner;
      instruction.operands[2].value = sum;
      instruction.result.value = take_scratch();
      program_.instructions.push_back(instruction);
      release(sum);
      sum = instruction.result.value;
    }
    return sum;
  }

  void release_sources(const Operation& operation) {
    for (const Node source : sources(operation)) {
      Place& place = places_[source];
      if (--place.uses > 0) continue;
      release(place.value);
      for (const int column : place.derivatives) release(column);
    }
  }

  Instruction copying(int from, int to) const {
    const bool uniform = program_.columns[from].role == Role::uniform;
    Instruction instruction;
    instruction.op = Op::variable;
    instruction.operands[0].kind = uniform ? Kind::uniform : Kind::passive;
    instruction.operands[0].value = from;
    instruction.result.value = to;
    return instruction;
  }

  void copy(int from, Role role, int index) {
    const Column source = program_.columns[from];
    if (source.role == role && source.index == index) return;
    program_.copies.push_back(copying(from, add_column(role, index)));
  }

  const Graph& graph_;
  const std::vector<Node>& roots_;
  const std::vector<Variable>& by_;
  int components_;
  std::vector<Place> places_;
  std::vector<int> holders_;  // [column]: the live nodes that use it
  std::vector<int> free_;
  Program program_;
};

}  // namespace

Program compile(const Expressions& expressions, const std::vector<Variable>& by) {
  return Compiler(expressions, by).run();
}

}  // namespace paraflux::dsl
