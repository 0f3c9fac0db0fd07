#include "lib/time/tableau.h"

#include <cfloat>
#include <cmath>

#include "lib/support/limits.h"
#include "tests/support/catch.h"

using namespace paraflux;
using Catch::Contains;
using Rows = std::vector<std::vector<double>>;

namespace {

Rows rows_of(const Tableau& tableau, double scale = 0) {
  Rows rows(tableau.stages);
  for (std::size_t i = 0; i < tableau.a.size(); ++i) {
    const double entry = tableau.a[i];
    rows[i / tableau.stages].push_back(scale > 0 ? std::round(entry * scale) / scale : entry);
  }
  return rows;
}

/// R(z), from the fixed point of the stage equations. It converges for |z| <= 1/2.
double stability_function(const Tableau& tableau, double z) {
  const int s = tableau.stages;
  std::vector<double> y(s, 1);
  for (int iteration = 0; iteration < 100; ++iteration) {
    std::vector<double> next(s, 1);
    for (int i = 0; i < s * s; ++i) next[i / s] += z * tableau.a[i] * y[i % s];
    y = next;
  }
  return y.back();
}

double pade(int m, int n, double z) {
  const auto polynomial = [](int own, int total, double x) {
    double sum = 1, term = 1;
    for (int j = 0; j < own; ++j) sum += term *= x * (own - j) / ((total - j) * (j + 1.0));
    return sum;
  };
  return polynomial(m, m + n, z) / polynomial(n, m + n, -z);
}

void check_inverse(const Tableau& tableau) {
  const int s = tableau.stages;
  for (int i = 0; i < s; ++i) {
    for (int j = 0; j < s; ++j) {
      double sum = 0;
      for (int k = 0; k < s; ++k) sum += tableau.a[i * s + k] * tableau.inverse[k * s + j];
      REQUIRE(std::abs(sum - (i == j)) < 1e-14);
    }
  }
}

/// Row i integrates the powers below `degrees` from 0 to c_i, to one rounding of its entries.
void check_row(const Tableau& tableau, int i, int degrees) {
  double size = 0;
  for (int j = 0; j < tableau.stages; ++j) size += std::abs(tableau.a[i * tableau.stages + j]);
  for (int l = 1; l <= degrees; ++l) {
    long double sum = -std::pow(static_cast<long double>(tableau.c[i]), l) / l;
    for (int j = 0; j < tableau.stages; ++j) {
      sum += tableau.a[i * tableau.stages + j] *
             std::pow(static_cast<long double>(tableau.c[j]), l - 1);
    }
    REQUIRE(std::abs(sum) < DBL_EPSILON * size);
  }
}

}  // namespace

TEST_CASE("Radau IIA has its published coefficients") {
  CHECK(radau_iia(1).a == std::vector<double>{1});
  CHECK(radau_iia(2).a == std::vector<double>{5.0 / 12, -1.0 / 12, 0.75, 0.25});
  const Tableau three = radau_iia(3);
  const long double root = std::sqrt(6.0L);
  CHECK(three.c[0] == static_cast<double>((4 - root) / 10));
  CHECK(three.a[1] == static_cast<double>((296 - 169 * root) / 1800));
  CHECK(three.b[1] == static_cast<double>((16 + root) / 36));
}

TEST_CASE("Radau IIA has full precision and its known class for every number of stages") {
  for (int s = 1; s <= max_stages; ++s) {
    CAPTURE(s);
    const Tableau tableau = radau_iia(s);
    CHECK(std::is_sorted(tableau.c.begin(), tableau.c.end()));
    for (int i = 0; i < s; ++i) check_row(tableau, i, i < s - 1 ? s : 2 * s - 1);
    check_inverse(tableau);
    CHECK(std::abs(stability_function(tableau, -0.5) - pade(s - 1, s, -0.5)) < 1e-15);
    CHECK(tableau.stage_order == s);
    CHECK(tableau.quadrature_order == 2 * s - 1);
    CHECK(tableau.order == 2 * s - 1);
    CHECK(tableau.algebraically_stable);
    CHECK(predicted_orders(tableau).w1inf == s);
    CHECK(predicted_orders(tableau).energy == (s == 1 ? 1 : s + 1));
  }
}

TEST_CASE("Lobatto IIIC has full precision and its known class for every number of stages") {
  CHECK(lobatto_iiic(2).a == std::vector<double>{0.5, -0.5, 0.5, 0.5});
  for (int s = 2; s <= max_stages; ++s) {
    CAPTURE(s);
    const Tableau tableau = lobatto_iiic(s);
    CHECK(tableau.c[0] == 0);
    for (int i = 0; i < s; ++i) check_row(tableau, i, i < s - 1 ? s - 1 : 2 * s - 2);
    check_inverse(tableau);
    CHECK(std::abs(stability_function(tableau, -0.5) - pade(s - 2, s, -0.5)) < 1e-15);
    CHECK(tableau.stage_order == s - 1);
    CHECK(tableau.quadrature_order == 2 * s - 2);
    CHECK(tableau.order == 2 * s - 2);
    CHECK(tableau.algebraically_stable);
    CHECK(predicted_orders(tableau).l2 == s);
  }
}

TEST_CASE("The SDIRK methods are A-stable, with the orders 1, 2, 3, 3 and 4") {
  const std::vector<int> orders = {1, 2, 3, 3, 4};
  for (int s = 1; s <= 5; ++s) {
    CAPTURE(s);
    const Tableau tableau = sdirk(s);
    CHECK(tableau.order == orders[s - 1]);
    CHECK(tableau.stage_order == 1);
    CHECK(tableau.algebraically_stable == (s == 1));
    check_row(tableau, s - 1, tableau.order);
    check_inverse(tableau);
    CHECK_NOTHROW(tableau_from_matrix(rows_of(tableau)));
    const auto error = [&](double z) { return stability_function(tableau, z) - std::exp(z); };
    CHECK(std::log2(error(0.04) / error(0.02)) == Approx(orders[s - 1] + 1).margin(0.1));
  }
}

TEST_CASE("A matrix typed with eight digits keeps its class") {
  std::vector<Tableau> known;
  for (int s = 1; s <= max_stages; ++s) {
    known.push_back(radau_iia(s));
    if (s >= 2) known.push_back(lobatto_iiic(s));
    if (s <= 5) known.push_back(sdirk(s));
  }
  for (const Tableau& exact : known) {
    CAPTURE(exact.name, exact.stages);
    const Tableau typed = tableau_from_matrix(rows_of(exact, 1e8));
    CHECK(typed.stage_order == exact.stage_order);
    CHECK(typed.quadrature_order == exact.quadrature_order);
    CHECK(typed.order == exact.order);
    CHECK(typed.algebraically_stable == exact.algebraically_stable);
    check_row(typed, typed.stages - 1, 1);
  }
}

TEST_CASE("The classical order can lie below the quadrature order") {
  // Radau's nodes and weights, but b . A c is 5/24, not 1/6.
  const Tableau tableau = tableau_from_matrix({{1.0 / 3, 0}, {0.75, 0.25}});
  CHECK(tableau.quadrature_order == 3);
  CHECK(tableau.order == 2);
}

TEST_CASE("A matrix outside the paper's class is refused with the condition that it fails") {
  const auto refused = [](const Rows& a, const char* reason) {
    CHECK_THROWS_WITH(tableau_from_matrix(a), Contains("time.a") && Contains(reason));
  };
  refused({{0, 0}, {0.5, 0.5}}, "not invertible");
  refused({{0.11111111, 0.22222222}, {0.33333333, 0.66666667}}, "not invertible");
  refused({{0.5}}, "not stiffly accurate");
  refused({{0.4167, -0.0833}, {0.7501, 0.25}}, "8 digits");
  refused({{-1, 0}, {0.5, 0.5}}, "pole");
  refused({{0.1, 0}, {0.9, 0.1}}, "not A-stable");
  refused({{1, 0}, {1}}, "square");
  refused({}, "square");
  refused({{NAN}}, "row 1");
}

TEST_CASE("A-stability is decided at its exact threshold") {
  // |R(iy)|^2 = (1 + (1 - 2g)^2 y^2) / (1 + g^2 y^2)^2 stays below 1 for g >= 1 - sqrt(1/2).
  const auto method = [](double g) { return Rows{{g, 0}, {1 - g, g}}; };
  CHECK_NOTHROW(tableau_from_matrix(method(0.2929)));
  CHECK_THROWS_WITH(tableau_from_matrix(method(0.2920)), Contains("not A-stable"));
}

TEST_CASE("A narrow resonance is not A-stable") {
  // Backward Euler, but for a weak link to a pair of poles just right of -i and i.
  const Rows a = {{1e-5, -1, 0}, {1, 1e-5, 0}, {1e-4, -1e-4, 1}};
  CHECK_THROWS_WITH(tableau_from_matrix(a), Contains("exceeds 1"));
}

TEST_CASE("Settings choose the method, and a count that does not exist is refused") {
  TimeSettings settings;
  CHECK(make_tableau(settings).name == "Radau IIA");
  settings.method = TimeSettings::Method::lobatto3c;
  settings.stages = 1;
  CHECK_THROWS_WITH(make_tableau(settings), Contains("2 to 12"));
  settings.method = TimeSettings::Method::sdirk;
  settings.stages = 6;
  CHECK_THROWS_WITH(make_tableau(settings), Contains("1 to 5"));
  settings.method = TimeSettings::Method::tableau;
  settings.a = {{1}};
  CHECK_THROWS_WITH(make_tableau(settings), Contains("time.stages"));
  settings.stages.reset();
  CHECK(make_tableau(settings).order == 1);
}

TEST_CASE("The description names the theorems that apply") {
  CHECK_THAT(describe_theorems(radau_iia(3)),
             Contains("2.1 applies, with order 3") && Contains("2.2 applies, with order 4"));
  CHECK_THAT(describe_theorems(radau_iia(1)), Contains("quadrature order is 1"));
  CHECK_THAT(describe_theorems(sdirk(3)), Contains("not algebraically stable"));
}
