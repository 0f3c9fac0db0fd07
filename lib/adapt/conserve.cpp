#include "lib/adapt/conserve.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "lib/adapt/given_values.h"
#include "lib/adapt/sampler.h"
#include "lib/time/timeline.h"

namespace paraflux {
namespace {

using Vector = std::vector<double>;

/// Refinement loses nothing of the solution, but changes the quadrature of a nonlinear storage. So
/// a refined cell takes corrections as if it had lost this share of its range.
constexpr double range_share = 1e-3;
/// In units of the loss. A total that needs more cannot be mended near the change.
constexpr double largest_correction = 200;
constexpr double rounding = 4e-15;

/// The integrals of the storages, by the rule of the solver.
class Totals {
 public:
  explicit Totals(const Discrete& problem)
      : problem_(problem), rule_(rule_of(problem)), sampler_(sampler_of(problem, rule_)) {}

  /// [unknown]: the total, and then [unknown]: that of its magnitude.
  Vector operator()(double t, const Vector& u) {
    const std::size_t m = problem_.unknowns();
    std::vector<long double> sums(2 * m);
    sampler_.run(t, u, [&](const CellSampler::Sample& sample) {
      if (problem_.mesh().cell_owner(sample.cell) != problem_.comm().rank()) return;
      for (std::size_t k = 0; k < m; ++k) {
        double stored = 0;
        for (int q = 0; q < rule_.size(); ++q) {
          stored += rule_.weights[q] * sample.points[q].volume * sample.terms[k][sample.first + q];
        }
        sums[k] += stored;
        sums[m + k] += std::abs(stored);
      }
    });
    Vector totals(sums.begin(), sums.end());
    problem_.comm().sum(totals.data(), static_cast<int>(totals.size()));
    return totals;
  }

 private:
  static Rule rule_of(const Discrete& problem) {
    const Element& element = problem.space.element();
    if (problem.model.lumped) return element.lumping_rule();
    return simplex_rule(element.dimension(),
                        2 * element.degree() + radial_power(problem.mesh().symmetry));
  }

  /// A capacity that reads the unknowns stores nothing, so there the unknown itself is kept.
  static CellSampler sampler_of(const Discrete& problem, const Rule& rule) {
    dsl::Graph graph = problem.model.graph;
    std::vector<std::vector<dsl::Node>> terms;
    for (const Region& region : problem.model.regions) {
      std::vector<dsl::Node>& stored = terms.emplace_back();
      for (int k = 0; k < problem.unknowns(); ++k) {
        const Equation& equation = region.equations[k];
        dsl::Node node =
            equation.storage ? equation.storage->node : graph.variable({dsl::Input::u, k});
        if (equation.capacity && slots_read(graph, {equation.capacity->node}).empty()) {
          node = graph.multiply(equation.capacity->node, node);
        }
        stored.push_back(node);
      }
    }
    return {problem, graph, terms, rule.points};
  }

  Discrete problem_;
  Rule rule_;
  CellSampler sampler_;
};

/// The secant method from 0 for a rising or falling function. It halves a bracket that the secant
/// leaves, and a step that ends where the function is undefined. Returns the best point.
template <typename Function>
double find_root(const Function& f, double at_zero, double tolerance) {
  constexpr int most_evaluations = 40;
  double a = 0, fa = at_zero, b = 1, best = 0, least = std::abs(at_zero);
  double other_side = NAN;  // a point where f has the sign opposite to that at a
  for (int i = 0; i < most_evaluations && least > tolerance && b != a; ++i) {
    const double fb = f(b);
    if (!std::isfinite(fb)) {
      b = (a + b) / 2;
      continue;
    }
    if (std::abs(fb) < least) std::tie(best, least) = std::pair(b, std::abs(fb));
    if ((fa < 0) != (fb < 0)) other_side = a;
    if (fb == fa && std::isnan(other_side) && i > 0) break;
    double next = fb == fa ? -b : b - fb * (b - a) / (fb - fa);
    if (!std::isnan(other_side) && !((next - b) * (next - other_side) < 0)) {
      next = (b + other_side) / 2;
    }
    std::tie(a, fa) = std::pair(b, fb);
    b = std::clamp(next, -largest_correction, largest_correction);
  }
  return best;
}

}  // namespace

Vector carry_solution(const Discrete& from, const Discrete& to, const RowMap& rows,
                      const MeshTransfer& transfer, double t, const Vector& u) {
  const int m = to.unknowns();
  const double data_time = t - time_slack(t);  // a jump in the data at t is the next step's
  const Vector wanted = Totals(from)(data_time, u);
  const Vector interpolant = rows.from_nodal(transfer(u, m).data());
  const Vector losses = rows.from_nodal(transfer.disturbance(u, m, range_share).data());
  GivenValues constraints(to.model, rows, to.fields);
  Vector amounts(m);
  const auto corrected = [&] {
    Vector values = interpolant;
    for (int row = 0; row < rows.size(); ++row) {
      values[row] += amounts[rows.unknown_of(row)] * losses[row];
    }
    constraints.impose(data_time, values);
    rows.share(values.data());
    return rows.to_nodal(values.data());
  };
  Totals totals(to);
  const int most_sweeps = m == 1 ? 1 : 8;  // a storage may read other unknowns
  for (int sweep = 0; sweep < most_sweeps; ++sweep) {
    bool changed = false;
    for (int k = 0; k < m; ++k) {
      const double before = amounts[k];
      const auto excess = [&](double more) {
        amounts[k] = before + more;
        return totals(data_time, corrected())[k] - wanted[k];
      };
      const double more = find_root(excess, excess(0), rounding * wanted[m + k]);
      amounts[k] = before + more;
      changed = changed || more != 0;
    }
    if (!changed) break;
  }
  return corrected();
}

}  // namespace paraflux
