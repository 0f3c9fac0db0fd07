#include "lib/fem/element.h"

#include <cmath>
#include <numeric>

#include "tests/support/catch.h"

using namespace paraflux;

namespace {

int highest_degree(int dimension) { return dimension <= 3 ? max_degree : max_degree_beyond_3d; }

/// The largest relative error on the barycentric monomials of one degree, which span all below.
double worst_error(const Rule& rule, int degree) {
  const int d = rule.dimension;
  double worst = 0;
  for (const LatticePoint& powers : lattice(d, degree)) {
    long double exact = 1 / std::tgamma(degree + d + 1.0L), sum = 0;
    for (const int power : powers) exact *= std::tgamma(power + 1.0L);
    for (int q = 0; q < rule.size(); ++q) {
      const double* x = rule.points.data() + q * d;
      double term = rule.weights[q] * std::pow(1 - std::accumulate(x, x + d, 0.0), powers[0]);
      for (int i = 0; i < d; ++i) term *= std::pow(x[i], powers[i + 1]);
      sum += term;
    }
    worst = std::max(worst, static_cast<double>(std::abs(sum / exact - 1)));
  }
  return worst;
}

}  // namespace

TEST_CASE("Rules are positive, interior and exact to their degree") {
  for (int d = 0; d <= max_dimension; ++d) {
    for (int degree = 0; degree <= (d <= 3 ? 2 * max_degree + 4 : 6); ++degree) {
      CAPTURE(d, degree);
      const Rule rule = simplex_rule(d, degree);
      CHECK(worst_error(rule, degree) < 4e-15);
      bool inside = true;
      for (int q = 0; q < rule.size(); ++q) {
        const double* x = rule.points.data() + q * d;
        inside = inside && rule.weights[q] > 0 && std::accumulate(x, x + d, 0.0) < 1 &&
                 std::all_of(x, x + d, [](double value) { return value > 0; });
      }
      CHECK(inside);
    }
  }
}

TEST_CASE("Rules have the small point counts that are known") {
  const std::vector<std::array<int, 3>> counts = {{0, 5, 1},  {1, 5, 3},  {2, 1, 1},  {2, 2, 3},
                                                  {2, 4, 6},  {2, 5, 7},  {2, 6, 12}, {2, 8, 16},
                                                  {3, 2, 4},  {3, 4, 14}, {3, 6, 24}, {3, 8, 46},
                                                  {4, 4, 20}, {5, 4, 27}, {6, 2, 7},  {6, 4, 43}};
  for (const auto& [d, degree, count] : counts) CHECK(simplex_rule(d, degree).size() == count);
}

TEST_CASE("The basis is nodal, and reproduces a polynomial with its derivatives") {
  for (int d = 1; d <= max_dimension; ++d) {
    for (int k = 1; k <= highest_degree(d); ++k) {
      CAPTURE(d, k);
      const Element element(d, k);
      const int size = element.size();
      const std::vector<double> nodes = element.node_points();
      const Basis nodal = element.tabulate(nodes);
      double error = 0;
      for (int i = 0; i < size * size; ++i) {
        error = std::max(error, std::abs(nodal.values[i] - (i / size == i % size)));
      }
      CHECK(error < 1e-14);

      // f = (1 + sum of (i + 1) x_i / 10)^k
      const auto base = [d](const double* x) {
        double sum = 1;
        for (int i = 0; i < d; ++i) sum += (i + 1) * x[i] / 10;
        return sum;
      };
      const auto apply = [&](const std::vector<double>& table, int row) {
        double sum = 0;
        for (int n = 0; n < size; ++n)
          sum += table[row * size + n] * std::pow(base(&nodes[n * d]), k);
        return Approx(sum).epsilon(0).margin(1e-11);
      };
      const Rule rule = simplex_rule(d, 2);
      const Basis basis = element.tabulate(rule.points);
      const std::vector<double> hessians = element.hessians(rule.points);
      const int q = 1, points = rule.size();
      const double b = base(&rule.points[d]);
      CHECK(std::pow(b, k) == apply(basis.values, q));
      for (int i = 0; i < d; ++i) {
        CHECK(k * std::pow(b, k - 1) * (i + 1) / 10 == apply(basis.gradients, i * points + q));
        for (int j = 0; j < d; ++j) {
          CHECK(k * (k - 1) * std::pow(b, k - 2) * (i + 1) * (j + 1) / 100 ==
                apply(hessians, (i * d + j) * points + q));
        }
      }
    }
  }
}

TEST_CASE("Lumping gives Simpson's rule on a line, and 3/57 and 16/57 on a quadratic triangle") {
  CHECK_THAT(Element(1, 2).lumping_rule().weights,
             Catch::Matchers::Approx(std::vector<double>{1.0 / 6, 1.0 / 6, 2.0 / 3}));
  const Rule triangle = Element(2, 2).lumping_rule();
  CHECK(2 * triangle.weights[0] == Approx(3.0 / 57));
  CHECK(2 * triangle.weights[5] == Approx(16.0 / 57));
}
