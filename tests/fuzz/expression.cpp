// Fuzzes the expression language from the text to values, derivatives and switching times.
// An input is an expression; after an `@` may follow the definition of `d`. Its length picks the
// dimension.

#include <algorithm>
#include <cmath>
#include <limits>

#include "dsl/parse.h"
#include "dsl/schedule.h"
#include "dsl/tape.h"
#include "tests/fuzz/mutate.h"
#include "tests/fuzz/target.h"

namespace paraflux::fuzz {
namespace {

using namespace dsl;
using Lanes = std::array<double, point_padding>;

std::vector<double> parameters() { return {2.5, -1}; }

Scope make_scope(int dimension, std::string_view definition) {
  const std::vector<double> x{-1, 0, 0.5, 3}, y{2, 0, 1, 1};
  Scope scope;
  scope.dimension = dimension;
  scope.definitions["d"] = {"define.d", std::string(definition)};
  scope.parameters = {{"m", 0}, {"n", 1}};
  scope.fields["f"] = 0;
  scope.tables["k"] = std::make_shared<Table>(x, y, Interpolation::linear);
  scope.tables["c"] = std::make_shared<Table>(x, y, Interpolation::pchip);
  return scope;
}

/// A vector, or a scalar with its derivatives as `energy` and `manufacture` take them.
std::vector<Node> parse_outputs(Graph& graph, const Scope& scope, const Source& source) {
  constexpr InputMask anything = ~InputMask{};
  try {
    return parse_vector(graph, scope, source, anything);
  } catch (const dsl::Error& error) {
    check_message(error.what());
  }
  const Node scalar = parse_scalar(graph, scope, source, anything);
  return {scalar, graph.derivative(scalar, {Input::p, 0}), graph.derivative(scalar, {Input::t}),
          graph.derivative(graph.derivative(scalar, {Input::x, 0}), {Input::x, 0})};
}

void check_tape(const Graph& graph, const std::vector<Node>& outputs, int dimension) {
  constexpr double unwritten = -7.77123e77;
  const Lanes input{0.3, 0, 1, -2, 1e300, -1e-310, std::nan(""), 0.3};
  const double* const field = input.data();
  Points points;
  points.u = points.t = input.data();
  points.p.fill(input.data());
  points.x = points.normal = points.p;
  points.fields = &field;

  std::vector<Lanes> results(outputs.size() * (dimension + 2));
  std::vector<double*> arrays;
  for (Lanes& result : results) {
    result.fill(unwritten);
    arrays.push_back(result.data());
  }
  Tape tape(graph, outputs, dimension);
  tape.set_parameters(parameters());
  tape.differentiate(point_padding, points, arrays.data(), &arrays[outputs.size()]);
  tape.evaluate(point_padding, points, arrays.data());
  for (const Lanes& result : results) {
    require(std::count(result.begin(), result.end(), unwritten) == 0, "all results are written");
    require(std::isnan(result.front()) == std::isnan(result.back()), "equal points fare alike");
  }
}

void check_schedule(const Graph& graph, const std::vector<Node>& outputs, int dimension) {
  Schedule schedule(graph, outputs, std::vector<double>(dimension, -1),
                    std::vector<double>(dimension, 2));
  schedule.set_parameters(parameters());
  for (const double end : {10.0, std::numeric_limits<double>::infinity()}) {
    if (const auto found = schedule.next_switch(0, end)) {
      require(0 <= found->before && found->before < end && found->before < found->after,
              "a switch lies within the span");
    }
  }
  const double visible = schedule.visible_until(0.5, 10);
  require(0.5 < visible && visible <= 10, "a step advances");
}

}  // namespace
}  // namespace paraflux::fuzz

int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace paraflux::fuzz;
  const std::string text = paraflux::to_utf8(as_bytes(data, size));
  const std::size_t at = text.find('@');
  const int dimension = std::array{2, 1, 3, 2, 1, 3, 2, 6}[size % 8];
  const Scope scope = make_scope(dimension, at == text.npos ? "1 + u^2" : text.substr(at + 1));
  try {
    check_definitions(scope);
    Graph graph;
    const auto outputs = parse_outputs(graph, scope, {input_name, text.substr(0, at)});
    check_tape(graph, outputs, dimension);
    check_schedule(graph, outputs, dimension);
  } catch (const paraflux::dsl::Error& error) {
    check_message(error.what());
  }
  return 0;
}

std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size, std::size_t limit,
                                    unsigned seed) {
  constexpr std::size_t longest = 300;  // longer inputs slow the search
  return paraflux::fuzz::mutate_word(
      data, size, std::min(limit, std::max(size, longest)), seed,
      {"?",      "t",         "u",          "m",        "x",        "0",        "1e308",
       "1e-320", "(0/0)",     "(-%)",       "(%+?)",    "(%-t)",    "(%*?)",    "(%*%)",
       "(%/?)",  "(%^?)",     "(%^2)",      "(%^-0.5)", "(%^1e10)", "(%<?)",    "(%==?)",
       "(t>%)",  "if(?,%,?)", "max(%,?)",   "abs(%)",   "sqrt(%)",  "exp(%)",   "log(%)",
       "sin(%)", "tan(%)",    "atan2(%,?)", "k(%)",     "c(%)",     "norm(%*p)"});
}
