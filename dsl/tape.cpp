#include "dsl/tape.h"

#include <cmath>
#include <cstring>
#include <optional>

#include "dsl/function.h"
#include "dsl/machine.h"
#include "dsl/scalar.h"

namespace paraflux::dsl {
namespace {

bool same_bits(double a, double b) {
  std::uint64_t a_bits = 0;
  std::uint64_t b_bits = 0;
  std::memcpy(&a_bits, &a, sizeof a);
  std::memcpy(&b_bits, &b, sizeof b);
  return a_bits == b_bits;
}

}  // namespace

struct Tape::Compiled {
  struct Parameter {
    int index;
    int place;  // among the uniforms
  };

  struct Callee {
    std::shared_ptr<const Function> function;
    std::vector<int> settings;  // their places among the uniforms
  };

  Compiled(const Expressions& expressions, std::vector<Variable> variables, Isa isa)
      : by(std::move(variables)) {
    const Graph& graph = expressions.graph;
    for (const Node root : expressions.roots) inputs |= graph.inputs(root);
    std::vector<int> places(graph.size(), -1);
    std::vector<Node> calls;
    for (const Node node : graph.reachable(expressions.roots)) {
      if (graph.is_uniform(node)) places[node] = add_uniform(graph[node], places);
      if (graph[node].op == Op::table) tables.push_back(graph[node].table);
      if (graph[node].op != Op::call) continue;
      calls.push_back(node);
      add_callee(graph[node], places);
    }
    uniforms.shrink_to_fit();
    for_values.emplace(compile(expressions, {}), graph, places, calls, isa);
    if (!by.empty()) for_derivatives.emplace(compile(expressions, by), graph, places, calls, isa);
  }

  int add_uniform(Operation operation, const std::vector<int>& places) {
    for (int k = 0; k < arity(operation.op); ++k) {
      operation.operands[k] = places[operation.operands[k]];
    }
    for (Node& argument : operation.arguments) argument = places[argument];
    const int place = static_cast<int>(uniforms.size());
    if (operation.op == Op::variable) parameters.push_back({operation.variable.index, place});
    uniforms.push_back(std::move(operation));
    return place;
  }

  void add_callee(const Operation& call, const std::vector<int>& places) {
    Callee callee{call.function, {}};
    for (std::size_t k = call.function->arity(); k < call.arguments.size(); ++k) {
      callee.settings.push_back(places[call.arguments[k]]);
    }
    callees.push_back(std::move(callee));
  }

  std::vector<Variable> by;
  InputMask inputs = 0;
  std::vector<Operation> uniforms;  // their operands are places in this list
  std::vector<Parameter> parameters;
  std::vector<Callee> callees;
  std::vector<std::shared_ptr<const Table>> tables;  // that instructions point to
  std::optional<Machine> for_values, for_derivatives;
};

Tape::Tape(const Graph& graph, const std::vector<Node>& outputs, std::vector<Variable> by, Isa isa)
    : compiled_(std::make_shared<Compiled>(optimize(graph, outputs), std::move(by), isa)),
      uniforms_(compiled_->uniforms.size()),
      functions_(compiled_->callees.size()) {
  update({});
}

std::vector<Variable> Tape::gradient_and_value(int dimension) {
  std::vector<Variable> by(dimension + 1, {Input::u});
  for (int axis = 0; axis < dimension; ++axis) by[axis] = {Input::p, axis};
  return by;
}

void Tape::set_parameters(const std::vector<double>& parameters) {
  for (const auto [index, place] : compiled_->parameters) {
    const double value = parameters.empty() ? NAN : parameters.at(index);
    if (!same_bits(value, uniforms_[place])) return update(parameters);
  }
}

void Tape::update(const std::vector<double>& parameters) {
  for (std::size_t i = 0; i < uniforms_.size(); ++i) {
    uniforms_[i] = evaluate_uniform(compiled_->uniforms[i], uniforms_, parameters);
  }
  for (std::size_t i = 0; i < functions_.size(); ++i) {
    const auto& [function, places] = compiled_->callees[i];
    std::vector<double> settings(places.size());
    for (std::size_t k = 0; k < places.size(); ++k) settings[k] = uniforms_[places[k]];
    functions_[i] = function->bind(settings);
  }
}

InputMask Tape::inputs() const { return compiled_->inputs; }

bool Tape::vanishes(int output, int j) const {
  const int components = static_cast<int>(compiled_->by.size());
  return compiled_->for_derivatives->vanishes(output * components + j);
}

int Tape::instruction_count() const { return compiled_->for_values->instruction_count(); }

void Tape::evaluate(int count, const Points& points, double* const* values) const {
  compiled_->for_values->run({count, points, values, nullptr, uniforms_.data(), functions_.data()});
}

void Tape::differentiate(int count, const Points& points, double* const* values,
                         double* const* derivatives) const {
  if (!compiled_->for_derivatives) return evaluate(count, points, values);
  compiled_->for_derivatives->run(
      {count, points, values, derivatives, uniforms_.data(), functions_.data()});
}

}  // namespace paraflux::dsl
