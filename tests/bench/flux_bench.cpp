// Times the minimal surface flux and its Jacobian: the tape with each instruction set, against
// Sacado's SFad one point at a time. Prints one JSON object, in nanoseconds a point.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <functional>
#include <vector>

#include "dsl/parse.h"
#include "dsl/sacado.h"
#include "dsl/tape.h"

namespace {

using namespace paraflux::dsl;

constexpr const char* flux_text = "p / sqrt(c + dot(p, p))";
constexpr double parameter = 0.25;
constexpr int dimension = 2;
constexpr int components = dimension + 1;
constexpr int batch = 128;

using Array = std::array<double, batch>;

struct Data {
  std::array<Array, dimension> p;
  std::array<Array, dimension> flux;
  std::array<Array, dimension * components> jacobian;
};

/// The usual way to use Sacado from a tape: one dispatch for each operation and point.
class PointTape {
 public:
  PointTape(const Graph& graph, const std::vector<Node>& outputs)
      : outputs_(outputs), registers_(graph.size(), Fad(0.0)) {
    for (const Node node : graph.reachable(outputs)) {
      const Operation& operation = graph[node];
      const auto [a, b, unused] = operation.operands;
      if (operation.op == Op::constant) {
        registers_[node] = operation.value;
      } else if (graph.is_uniform(node)) {
        registers_[node] = parameter;
      } else {
        if (operation.op == Op::variable)
          registers_[node].diff(operation.variable.index, components);
        steps_.push_back({operation.op, node, a, b, operation.variable.index});
      }
    }
  }

  [[gnu::flatten]] void differentiate(Data& data) {
    for (int i = 0; i < batch; ++i) {
      for (const Step& step : steps_) run(step, data, i);
      for (int k = 0; k < dimension; ++k) {
        const Fad& result = registers_[outputs_[k]];
        data.flux[k][i] = result.val();
        for (int j = 0; j < components; ++j) data.jacobian[k * components + j][i] = result.dx(j);
      }
    }
  }

 private:
  using Fad = Sacado::Fad::Exp::SFad<double, components>;
  struct Step {
    Op op;
    Node result, a, b;
    int index;
  };

  /// Knows the operations of this flux as it is written, whose only power is its root.
  void run(const Step& step, const Data& data, int i) {
    Fad& result = registers_[step.result];
    if (step.op == Op::variable) {
      result.val() = data.p[step.index][i];
      return;
    }
    const Fad a = registers_[step.a];  // copies, so that the result cannot alias them
    const Fad b = registers_[step.b];
    switch (step.op) {
      case Op::add:
        result = a + b;
        break;
      case Op::multiply:
        result = a * b;
        break;
      case Op::divide:
        result = a / b;
        break;
      default:
        result = sqrt(a);
    }
  }

  std::vector<Node> outputs_;
  std::vector<Fad> registers_;
  std::vector<Step> steps_;
};

double thread_nanoseconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return 1e9 * static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec);
}

/// The best of several repeats.
double time_a_point(const std::function<void()>& run_batch) {
  constexpr int calls = 1000;
  double best = INFINITY;
  for (int repeat = 0; repeat < 40; ++repeat) {
    const double start = thread_nanoseconds();
    for (int call = 0; call < calls; ++call) run_batch();
    best = std::min(best, thread_nanoseconds() - start);
  }
  return best / (calls * batch);
}

double largest_difference(const Data& a, const Data& b) {
  double largest = 0;
  const auto compare = [&](const Array& x, const Array& y) {
    for (int i = 0; i < batch; ++i) {
      if (!(std::abs(x[i] - y[i]) <= largest)) largest = std::abs(x[i] - y[i]);
    }
  };
  for (std::size_t k = 0; k < a.flux.size(); ++k) compare(a.flux[k], b.flux[k]);
  for (std::size_t k = 0; k < a.jacobian.size(); ++k) compare(a.jacobian[k], b.jacobian[k]);
  return largest;
}

std::vector<Node> parse_flux(Graph& graph) {
  Scope scope;
  scope.dimension = dimension;
  scope.parameters["c"] = 0;
  return parse_vector(graph, scope, {"flux", flux_text}, mask(Input::p, Input::parameter));
}

}  // namespace

int main() {
  alignas(64) Data reference{};
  for (int i = 0; i < batch; ++i) {
    for (int j = 0; j < dimension; ++j) reference.p[j][i] = 3 * std::sin(i + 2.0 * j);
  }
  Graph written(Simplify::no);
  PointTape point_tape(written, parse_flux(written));
  const double pointwise = time_a_point([&] { point_tape.differentiate(reference); });

  Graph graph;
  const std::vector<Node> flux = parse_flux(graph);
  std::string rows;
  bool agree = true;
  for (const Isa isa : supported_isas()) {
    alignas(64) Data data{reference.p, {}, {}};
    Points points;
    std::vector<double*> values;
    std::vector<double*> derivatives;
    for (int j = 0; j < dimension; ++j) points.p[j] = data.p[j].data();
    for (Array& array : data.flux) values.push_back(array.data());
    for (Array& array : data.jacobian) derivatives.push_back(array.data());
    Tape tape(graph, flux, dimension, isa);
    tape.set_parameters({parameter});
    const double plain = time_a_point([&] { tape.evaluate(batch, points, values.data()); });
    const double full =
        time_a_point([&] { tape.differentiate(batch, points, values.data(), derivatives.data()); });
    agree = agree && largest_difference(data, reference) < 1e-14;
    if (!rows.empty()) rows += ", ";
    rows.append(
        fmt::format(R"("{}": {{"values_ns": {:.2f}, "jacobian_ns": {:.2f}, "speedup": {:.2f}}})",
                    isa_name(isa), plain, full, pointwise / full));
  }
  fmt::print(R"({{"flux": "{}", "batch": {}, "agree": {}, "sfad_pointwise_ns": {:.2f}, )"
             R"("default_isa": "{}", "isas": {{{}}}}})"
             "\n",
             flux_text, batch, agree, pointwise, isa_name(default_isa()), rows);
  return agree ? 0 : 1;
}
