#include "dsl/antiderivative.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "dsl/integral.h"

namespace paraflux::dsl {
namespace {

constexpr int max_closed_degree = 3;  // a longer Taylor sum loses digits far from the reference
constexpr int no_polynomial = max_closed_degree + 1;
constexpr std::size_t max_products = 32;  // each costs a table

/// The degree of each part of `term` as a polynomial in the node `variable`, up to no_polynomial.
std::vector<int> degrees_in(const Graph& graph, Node term, Node variable) {
  std::vector<int> degrees(term + 1);
  for (const Node node : graph.reachable({term})) {
    const Op op = graph[node].op;
    std::array<int, 3> of{};
    for (int k = 0; k < arity(op); ++k) of[k] = degrees[graph[node].operands[k]];
    const int highest = *std::max_element(of.begin(), of.end());
    double degree = node == variable ? 1 : highest == 0 ? 0 : no_polynomial;
    if (op == Op::add || op == Op::subtract || op == Op::negate) degree = highest;
    if (op == Op::multiply) degree = of[0] + of[1];
    if ((op == Op::divide && of[1] == 0) || (op == Op::select && of[0] == 0)) degree = highest;
    if (op == Op::power) {
      const double exponent = graph.constant_value(graph[node].operands[1]).value_or(0);
      if (exponent > 0 && exponent == std::floor(exponent)) degree = of[0] * exponent;
    }
    degrees[node] = static_cast<int>(std::fmin(degree, no_polynomial));
  }
  return degrees;
}

class Integrator {
 public:
  Integrator(Graph& graph, Variable by, double reference)
      : g_(graph),
        by_(by),
        u_(graph.variable(by)),
        one_(graph.constant(1)),
        reference_(reference) {}

  std::optional<Node> integrate(Node integrand) {
    if (const auto whole = integrate_whole(integrand)) return whole;
    Node sum = g_.constant(0);
    const Products products = separate(integrand);
    for (const auto [kernel, factor] : products) {
      const auto part = integrate_whole(kernel);
      if (!part) return std::nullopt;
      sum = g_.add(sum, g_.multiply(factor, *part));
    }
    return sum;
  }

 private:
  /// A sum of kernels, each with a factor that does not read the variable.
  using Products = std::map<Node, Node>;

  std::optional<Node> integrate_whole(Node term) {
    const std::vector<int> degrees = degrees_in(g_, term, u_);
    if (degrees[term] < no_polynomial) return taylor_sum(term, degrees[term]);
    if (is_curve(g_, term, u_)) return tabulate(term, u_, reference_);
    for (const Node shifted : g_.reachable({term})) {
      if (degrees[shifted] != 1 || !is_curve(g_, term, shifted)) continue;
      const double rate = g_.constant_value(g_.derivative(shifted, by_)).value_or(0);
      if (rate != 0) return g_.divide(tabulate(term, shifted, 0), g_.constant(rate));
    }
    return std::nullopt;
  }

  Node taylor_sum(Node polynomial, int degree) {
    const Node origin = g_.constant(reference_);
    std::vector<Node> coefficients;
    double factorial = 1;
    for (int k = 0; k <= degree; ++k) {
      factorial *= k + 1;
      const Node at_origin = g_.substitute(polynomial, {{by_, origin}});
      coefficients.push_back(g_.divide(at_origin, g_.constant(factorial)));
      polynomial = g_.derivative(polynomial, by_);
    }
    Node sum = g_.constant(0);
    for (int k = degree; k >= 0; --k) {
      sum = g_.multiply(g_.add(sum, coefficients[k]), g_.subtract(u_, origin));
    }
    return sum;
  }

  Node tabulate(Node term, Node variable, double lower_limit) {
    Curve curve(g_, term, variable);
    std::vector<Node> arguments{variable};
    arguments.insert(arguments.end(), curve.parameters.begin(), curve.parameters.end());
    return g_.call(make_integral(std::move(curve), lower_limit), arguments);
  }

  /// Multiplies out what mixes the variable with position or fields.
  Products separate(Node integrand) {
    const std::vector<int> degrees = degrees_in(g_, integrand, u_);
    std::map<Node, Products> parts;
    for (const Node node : g_.reachable({integrand})) {
      const bool is_mixed = (g_.inputs(node) & ~mask(by_.input, Input::parameter)) != 0;
      Products products;
      if (degrees[node] == 0) {
        products[one_] = node;
      } else if (is_mixed) {
        products = expand(node, degrees, parts);
      }
      if (products.empty() || products.size() > max_products) products = {{node, one_}};
      parts[node] = std::move(products);
    }
    return parts[integrand];
  }

  Products expand(Node node, const std::vector<int>& degrees, std::map<Node, Products>& parts) {
    const Op op = g_[node].op;
    const auto [a, b, c] = g_[node].operands;
    const Node zero = g_.constant(0);
    Products sum;
    const auto add = [&](Node kernel, Node factor) {
      const auto [entry, is_new] = sum.emplace(kernel, factor);
      if (!is_new) entry->second = g_.add(entry->second, factor);
    };
    // Applies `change` to each kernel if `other` reads the variable, and else to each factor.
    const auto add_changed = [&](Node term, Node other, auto change) {
      const bool varies = other != no_node && degrees[other] > 0;
      for (const auto [kernel, factor] : parts[term]) {
        add(varies ? change(kernel) : kernel, varies ? factor : change(factor));
      }
    };
    if (op == Op::add || op == Op::subtract) add_changed(a, no_node, [](Node n) { return n; });
    if (op == Op::add) add_changed(b, no_node, [](Node n) { return n; });
    if (op == Op::subtract || op == Op::negate) {
      add_changed(op == Op::negate ? a : b, no_node, [&](Node n) { return g_.negate(n); });
    }
    if (op == Op::divide) add_changed(a, b, [&, b = b](Node n) { return g_.divide(n, b); });
    if (op == Op::select) {
      add_changed(b, a, [&, a = a](Node n) { return g_.select(a, n, zero); });
      add_changed(c, a, [&, a = a](Node n) { return g_.select(a, zero, n); });
    }
    if (op != Op::multiply) return sum;
    for (const auto [left, left_factor] : parts[a]) {
      for (const auto [right, right_factor] : parts[b]) {
        add(g_.multiply(left, right), g_.multiply(left_factor, right_factor));
      }
    }
    return sum;
  }

  Graph& g_;
  Variable by_;
  Node u_, one_;
  double reference_;
};

/// How a part of a term depends on the variable.
struct Shape {
  bool reads = false;
  bool folded = false;  // it can fall and rise again, as (u - a)^2 does
  bool sharp = false;   // it can have a front
};

bool has_crest(const Table& table) {
  const auto [least, greatest] = table.range(0, table.knots().front(), table.knots().back());
  return greatest > std::max(table(table.knots().front()), table(table.knots().back())) &&
         greatest > 2 * least;
}

}  // namespace

std::optional<Node> antiderivative(Graph& graph, Node integrand, Variable by, double reference) {
  for (const Node node : graph.reachable({integrand})) {
    if (graph[node].op != Op::variable || graph[node].variable == by) continue;
    const InputMask steady = mask(Input::x, Input::field, Input::parameter);
    if ((graph.inputs(node) & steady) == 0) return std::nullopt;
  }
  return Integrator(graph, by, reference).integrate(integrand);
}

bool has_narrow_peak(const Graph& graph, Node term, Variable by) {
  std::vector<Shape> shapes(term + 1);
  for (const Node node : graph.reachable({term})) {
    const Operation& operation = graph[node];
    const Op op = operation.op;
    Shape& shape = shapes[node];
    std::array<Shape, 3> of{};
    int fronts = 0;
    for (int k = 0; k < arity(op); ++k) {
      of[k] = shapes[operation.operands[k]];
      shape.reads = shape.reads || of[k].reads;
      shape.folded = shape.folded || of[k].folded;
      fronts += of[k].sharp ? 1 : 0;
    }
    if (op == Op::variable) shape.reads = operation.variable == by;
    if (!shape.reads) continue;

    const double exponent =
        is_power(op) ? graph.constant_value(operation.operands[1]).value_or(-1) : 1;
    const bool folds = op == Op::abs || op == Op::cosh || std::fmod(exponent, 2) == 0;
    const bool turns = is_step(op) || op == Op::exp || op == Op::tanh || op == Op::erf ||
                       op == Op::erfc || op == Op::min || op == Op::max;
    const bool inverts = op == Op::divide ? of[1].folded : exponent < 0 && of[0].folded;
    if (fronts > 1 || (turns && shape.folded) || inverts || (folds && fronts > 0)) return true;
    if (op == Op::table && has_crest(*operation.table)) return true;
    shape.folded = shape.folded || folds;
    shape.sharp = turns || fronts > 0;
  }
  return false;
}

}  // namespace paraflux::dsl
