// A scope and a graph to parse into, and evaluation at single points.
#pragma once

#include <string>
#include <vector>

#include "dsl/parse.h"
#include "dsl/tape.h"

namespace paraflux::dsl::test {

constexpr InputMask anything = ~InputMask{};

struct Point {
  double u = 0;
  std::array<double, max_dimension> p{};
  double t = 0;
  std::array<double, max_dimension> x{};
};

struct Result {
  std::vector<double> values;       // [output]
  std::vector<double> derivatives;  // [output * (dimension + 1) + j]
};

struct Fixture {
  explicit Fixture(int dimension = 2, Simplify simplify = Simplify::yes) : graph(simplify) {
    scope.dimension = dimension;
  }

  void define(const std::string& name, const std::string& text) {
    scope.definitions[name] = {"define." + name, text};
  }

  void parameter(const std::string& name, double value) {
    scope.parameters[name] = static_cast<int>(parameters.size());
    parameters.push_back(value);
  }

  void table(const std::string& name, const std::vector<double>& x, const std::vector<double>& y,
             Interpolation interpolation = Interpolation::linear) {
    scope.tables[name] = std::make_shared<Table>(x, y, interpolation);
  }

  Node scalar(const std::string& text) {
    return parse_scalar(graph, scope, {"key", text}, anything);
  }

  std::vector<Node> vector(const std::string& text) {
    return parse_vector(graph, scope, {"key", text}, anything);
  }

  /// The flux of an energy.
  std::vector<Node> gradient(const std::string& text) {
    const Node energy = scalar(text);
    std::vector<Node> flux(scope.dimension);
    for (int j = 0; j < scope.dimension; ++j) flux[j] = graph.derivative(energy, {Input::p, j});
    return flux;
  }

  /// The values come from evaluate(), and the derivatives from differentiate().
  Result at(const std::vector<Node>& outputs, const Point& point, Isa isa = default_isa()) const {
    using Lanes = std::array<double, point_padding>;
    std::vector<Lanes> memory(2 + 2 * max_dimension + outputs.size() * (scope.dimension + 2));
    auto unused = memory.begin();
    const auto array = [&](double value) {
      unused->fill(value);
      return (unused++)->data();
    };
    Points points;
    points.u = array(point.u);
    points.t = array(point.t);
    for (int j = 0; j < max_dimension; ++j) {
      points.p[j] = array(point.p[j]);
      points.x[j] = array(point.x[j]);
    }
    std::vector<double*> values(outputs.size());
    std::vector<double*> derivatives(outputs.size() * (scope.dimension + 1));
    for (double*& output : values) output = array(-777);
    for (double*& output : derivatives) output = array(-777);
    Tape tape(graph, outputs, scope.dimension, isa);
    tape.set_parameters(parameters);
    tape.differentiate(1, points, values.data(), derivatives.data());
    tape.evaluate(1, points, values.data());
    Result result;
    for (const double* output : values) result.values.push_back(*output);
    for (const double* output : derivatives) result.derivatives.push_back(*output);
    return result;
  }

  double value(const std::string& text, const Point& point = {}) {
    return at({scalar(text)}, point).values[0];
  }

  Graph graph;
  Scope scope;
  std::vector<double> parameters;
};

}  // namespace paraflux::dsl::test
