// Several unknowns, gradients, interfaces, and derivatives by any variables.
#include <cmath>
#include <map>
#include <thread>

#include "tests/dsl/fixture.h"
#include "tests/support/catch.h"

using namespace paraflux::dsl;
using namespace paraflux::dsl::test;
using Numbers = std::vector<double>;

namespace {

constexpr int slots = 200;

/// One point, at which slot k has the value k + 1 and the gradient (k + 1) * [10, 20].
class Sample {
 public:
  Sample() {
    for (int k = 0; k < slots; ++k) {
      values_[k] = array(k + 1);
      for (int axis = 0; axis < 2; ++axis) {
        gradients_[gradient_index(k, axis)] = array(10.0 * (k + 1) * (axis + 1));
      }
    }
    points_.values = points_.fields = values_.data();
    points_.gradients = gradients_.data();
    points_.x = {array(0.5), array(0.25)};
  }

  Result of(const Fixture& f, const std::vector<Node>& outputs, const std::vector<Variable>& by) {
    Tape tape(f.graph, outputs, by);
    tape.set_parameters(f.parameters);
    return of(tape, outputs.size(), by.size());
  }

  Result of(const Tape& tape, std::size_t outputs, std::size_t variables) {
    std::vector<double*> values(outputs);
    std::vector<double*> derivatives(outputs * variables);
    for (double*& output : values) output = array(-777);
    for (double*& output : derivatives) output = array(-777);
    tape.differentiate(1, points_, values.data(), derivatives.data());
    Result result;
    for (const double* output : values) result.values.push_back(*output);
    for (const double* output : derivatives) result.derivatives.push_back(*output);
    return result;
  }

 private:
  double* array(double value) { return memory_.emplace_back(point_padding, value).data(); }

  std::vector<Numbers> memory_;
  std::array<const double*, slots> values_{};
  std::array<const double*, gradient_index(slots, 0)> gradients_{};
  Points points_;
};

template <typename Action>
std::string error_of(Action action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

bool has(const std::string& text, const std::string& part) {
  UNSCOPED_INFO(text);
  return text.find(part) != std::string::npos;
}

}  // namespace

TEST_CASE("a tape differentiates by any unknowns, gradients and parameters") {
  Fixture f;
  f.scope.unknowns = {"c", "p", "u"};
  f.parameter("k", 3);
  f.parameter("m", 2);
  const std::vector<Variable> by{{Input::u, 2},         {Input::p, gradient_index(1, 1)},
                                 {Input::parameter, 0}, {Input::parameter, 1},
                                 {Input::x, 0},         {Input::u, 0}};
  const Result result =
      Sample().of(f, {f.scalar("k^2 * u^m * grad(p)[2] + c / x"), f.scalar("k * m")}, by);
  CHECK(result.values == Numbers{9 * 9 * 40 + 2, 6});
  const Numbers expected{9 * 6 * 40, 81, 6 * 9 * 40, 81 * 40 * std::log(3), -4, 2, 0, 0, 2,
                         3,          0,  0};
  for (std::size_t i = 0; i < expected.size(); ++i) {
    CHECK(result.derivatives[i] == Approx(expected[i]).epsilon(1e-14));
  }
}

TEST_CASE("a chain of many unknowns has a banded Jacobian, and the tape knows it") {
  Fixture f;
  std::vector<Variable> by;
  std::vector<Node> outputs;
  by.reserve(slots);
  for (int k = 0; k < slots; ++k) by.push_back({Input::u, k});
  for (int k = 0; k + 1 < slots; ++k) {
    outputs.push_back(f.graph.multiply(f.graph.variable(by[k]), f.graph.variable(by[k + 1])));
  }
  const Tape tape(f.graph, outputs, by);
  const Result result = Sample().of(tape, outputs.size(), slots);
  int wrong = 0;
  for (int k = 0; k + 1 < slots; ++k) {
    for (int j = 0; j < slots; ++j) {
      const double expected = j == k ? k + 2 : j == k + 1 ? k + 1 : 0;
      wrong += result.derivatives[k * slots + j] == expected ? 0 : 1;
      wrong += tape.vanishes(k, j) == (expected == 0) ? 0 : 1;
    }
  }
  CHECK(wrong == 0);
}

TEST_CASE("copies of a tape have their own parameters, and threads may share one") {
  Fixture f;
  f.parameter("k", 2);
  Tape first(f.graph, {f.scalar("exp(k) * u + p[1] / k")}, {{Input::u}});
  Tape second = first;
  first.set_parameters({2});
  second.set_parameters({5});
  std::array<int, 4> wrong{};
  std::vector<std::thread> threads;
  for (std::size_t i = 0; i < wrong.size(); ++i) {
    threads.emplace_back([&, i] {
      Sample sample;
      const double k = i % 2 == 0 ? 2 : 5;
      for (int round = 0; round < 500; ++round) {
        const double value = sample.of(i % 2 == 0 ? first : second, 1, 1).values[0];
        wrong[i] += std::abs(value - std::exp(k) - 10 / k) < 1e-12 ? 0 : 1;
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  CHECK(wrong == std::array<int, 4>{});
}

TEST_CASE("grad follows the chain rule through unknowns and position") {
  Fixture single;
  CHECK(single.vector("grad(u)") == single.vector("p"));
  CHECK(Sample().of(single, single.vector("grad(u^2 + x * y)"), {}).values == Numbers{20.25, 40.5});
  Fixture f;
  f.scope.unknowns = {"a", "b"};
  f.scope.fields["k"] = 0;
  CHECK(Sample().of(f, f.vector("grad(a * b^2)"), {}).values == Numbers{120, 240});
  CHECK(has(error_of([&] { f.vector("grad(grad(a)[1])"); }), "cannot read a gradient"));
  CHECK(has(error_of([&] { f.vector("grad(k * a)"); }), "a field"));
  CHECK(has(error_of([&] { f.vector("p"); }), "grad(a)"));
  CHECK(has(error_of([&] {
              parse_vector(f.graph, f.scope, {"key", "grad(a)"}, mask(Input::u));
            }),
            "cannot depend on a gradient"));
}

TEST_CASE("a user's definition wins over the newer functions") {
  Fixture f;
  for (const char* name : {"mod", "floor", "ceil", "grad", "from", "to"}) {
    check_name("key", name);
    f.define(name, "2");
    CHECK(f.value(std::string(name) + " + 1") == 3);
  }
  Fixture g;
  g.table("floor", {0, 1}, {5, 7});
  CHECK(g.value("floor(0.5)") == 6);
  CHECK_THROWS_AS(check_name("key", "u"), Error);
  CHECK_NOTHROW(check_name("key", "u", Naming::system));
}

TEST_CASE("from and to read each side with its own definitions") {
  Fixture f;
  f.scope.unknowns = {"c", "T"};
  f.scope.fields["w"] = 0;
  f.define("S", "2 * T");
  f.define("jump", "from(c) - to(c)");
  Scope other = f.scope;
  other.definitions["S"].text = "5 * T";
  const auto value = [&](const std::string& text) {
    const Node node =
        parse_interface(f.graph, f.scope, other, {"key", text}, anything, {false, true});
    return Sample().of(f, {node}, {}).values[0];
  };
  check_definitions(f.scope);
  CHECK(value("T * jump") == 2 * (1 - 3));
  CHECK(value("from(S) + 100 * to(S)") == 4 + 2000);
  CHECK(value("a = c^2; b = to(a); b - from(a)") == 8);
  CHECK(value("to(grad(c))[2] + to(w) - from(w)") == 61);
  CHECK(has(error_of([&] { value("c"); }), "write from(c) or to(c)"));
  CHECK(has(error_of([&] { value("S"); }), "differs between the two regions"));
  CHECK(has(error_of([&] { value("from(to(c))"); }), "not inside"));
  CHECK(has(error_of([&] { f.scalar("from(c)"); }), "only in the flow of an interface"));
}

TEST_CASE("a node imported from another graph keeps its value") {
  Fixture source;
  source.table("line", {0, 2}, {0, 6});
  Fixture f;
  f.scalar("sin(x)");
  CHECK(f.at({f.graph.import(source.graph, source.scalar("line(u) + u^2"))}, {1}).values[0] == 4);
}
