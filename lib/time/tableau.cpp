#include "lib/time/tableau.h"

#include "lib/support/error.h"
#include "lib/support/limits.h"
#include "lib/time/tableau_checks.h"

namespace paraflux {
namespace {

using tableaus::Matrix;
using tableaus::Real;
using tableaus::Vector;

constexpr int usual_stages = 3;
constexpr int max_sdirk_stages = 5;

void require_stages(const char* method, int stages, int least, int most) {
  if (stages >= least && stages <= most) return;
  refuse("time.stages: the method \"{}\" has {} to {} stages, not {}", method, least, most, stages);
}

Matrix invert(const Matrix& a) {
  std::optional<Matrix> inverse = tableaus::inverse_of(a);
  if (!inverse) fail(Status::internal, "a Runge-Kutta matrix is singular");
  return std::move(*inverse);
}

/// Rounds to double, and finds the properties.
Tableau finish(const std::string& name, const Matrix& a, const Vector& c) {
  Tableau tableau;
  tableau.name = name;
  tableau.stages = static_cast<int>(a.size());
  for (const Vector& row : a) tableau.a.insert(tableau.a.end(), row.begin(), row.end());
  for (const Vector& row : invert(a)) {
    tableau.inverse.insert(tableau.inverse.end(), row.begin(), row.end());
  }
  tableau.b.assign(a.back().begin(), a.back().end());
  tableau.c.assign(c.begin(), c.end());
  tableau.c.back() = 1;
  tableaus::classify(a, tableau);
  return tableau;
}

/// The zeros of P_s - P_(s - gap), ascending: Radau's nodes for a gap of 1, Lobatto's for 2.
Vector nodes(int s, int gap) {
  Vector c(s, 1);
  if (gap == 2) c[0] = 0;
  for (int i = gap - 1; i < s - 1; ++i) {
    // Newton's method, from the asymptotic formula for the zeros of Jacobi polynomials.
    const double angle = M_PI * (s - i - 0.75) / (s - 0.5 * (gap - 1));
    c[i] = (1 + std::cos(angle)) / 2;
    for (int iteration = 0; iteration < 20; ++iteration) {
      const Vector p = tableaus::legendre(s, c[i]);
      Real slope = 0;
      for (int k = s - 1; k >= 0; k -= 2) slope += (4 * k + 2) * p[k];
      for (int k = s - gap - 1; k >= 0; k -= 2) slope -= (4 * k + 2) * p[k];
      const Real step = (p[s] - p[s - gap]) / slope;
      c[i] -= step;
      if (std::abs(step) < 1e-14L) break;
    }
  }
  return c;
}

/// [degree][node]
Matrix vandermonde(const Vector& c) {
  const int s = static_cast<int>(c.size());
  Matrix result(s, Vector(s));
  for (int j = 0; j < s; ++j) {
    const Vector p = tableaus::legendre(s - 1, c[j]);
    for (int k = 0; k < s; ++k) result[k][j] = p[k];
  }
  return result;
}

Matrix sdirk_matrix(int stages) {
  switch (stages) {
    case 1:
      return {{1}};
    case 2: {  // Alexander, SIAM J. Numer. Anal. 14 (1977)
      const Real g = 1 - std::sqrt(0.5L);
      return {{g, 0}, {1 - g, g}};
    }
    case 3: {  // the same; g is the zero of 6g^3 - 18g^2 + 9g - 1 that makes it A-stable
      const Real g = 0.43586652150845899941601945L;
      return {{g, 0, 0},
              {(1 - g) / 2, g, 0},
              {-(6 * g * g - 16 * g + 1) / 4, (6 * g * g - 20 * g + 5) / 4, g}};
    }
    case 4:  // the one method of order 3 with the nodes 1/4, 1/2, 3/4 and 1
      return {{0.25L, 0, 0, 0},
              {0.25L, 0.25L, 0, 0},
              {-1.25L, 1.75L, 0.25L, 0},
              {5.0L / 12, 5.0L / 12, -1.0L / 12, 0.25L}};
    default:  // Hairer and Wanner, Section IV.6
      return {{0.25L, 0, 0, 0, 0},
              {0.5L, 0.25L, 0, 0, 0},
              {17.0L / 50, -1.0L / 25, 0.25L, 0, 0},
              {371.0L / 1360, -137.0L / 2720, 15.0L / 544, 0.25L, 0},
              {25.0L / 24, -49.0L / 48, 125.0L / 16, -85.0L / 12, 0.25L}};
  }
}

bool has_energy_theorem(const Tableau& tableau) {
  return tableau.algebraically_stable && tableau.quadrature_order > tableau.stage_order;
}

}  // namespace

Tableau radau_iia(int stages) {
  require_stages("radau", stages, 1, max_stages);
  // Row i integrates polynomials of degree below s from 0 to c_i.
  const Vector c = nodes(stages, 1);
  const Matrix solver = invert(vandermonde(c));
  Matrix a;
  for (const Real node : c) {
    a.push_back(tableaus::times(solver, tableaus::legendre_integrals(stages - 1, node)));
  }
  return finish("Radau IIA", a, c);
}

Tableau lobatto_iiic(int stages) {
  require_stages("lobatto3c", stages, 2, max_stages);
  // As for Radau, but the condition of highest degree gives way to a_i1 = b_1 = 1 / (s (s - 1)).
  const Vector c = nodes(stages, 2);
  Matrix conditions = vandermonde(c);
  conditions.back().assign(stages, 0);
  conditions.back()[0] = 1;
  const Matrix solver = invert(conditions);
  Matrix a;
  for (const Real node : c) {
    Vector wanted = tableaus::legendre_integrals(stages - 1, node);
    wanted.back() = 1.0L / (stages * (stages - 1));
    a.push_back(tableaus::times(solver, wanted));
  }
  return finish("Lobatto IIIC", a, c);
}

Tableau sdirk(int stages) {
  require_stages("sdirk", stages, 1, max_sdirk_stages);
  const Matrix a = sdirk_matrix(stages);
  return finish("SDIRK", a, tableaus::row_sums(a));
}

Tableau tableau_from_matrix(const std::vector<std::vector<double>>& rows) {
  if (rows.empty() || rows.size() > max_stages) {
    refuse("time.a: expected a square matrix of 1 to {} rows, found {}", max_stages, rows.size());
  }
  Matrix a;
  for (const std::vector<double>& row : rows) {
    if (row.size() != rows.size()) {
      refuse("time.a: the matrix must be square, but row {} of {} has length {}", a.size() + 1,
             rows.size(), row.size());
    }
    for (const double entry : row) {
      if (!std::isfinite(entry)) refuse("time.a: row {} holds {}", a.size() + 1, entry);
    }
    a.emplace_back(row.begin(), row.end());
  }
  tableaus::require_paper_class(a);
  const Real last_node = tableaus::row_sums(a).back();
  for (Real& weight : a.back()) weight /= last_node;
  return finish("Custom tableau", a, tableaus::row_sums(a));
}

Tableau make_tableau(const TimeSettings& settings) {
  using Method = TimeSettings::Method;
  const int stages = settings.stages.value_or(usual_stages);
  if (settings.method == Method::radau) return radau_iia(stages);
  if (settings.method == Method::lobatto3c) return lobatto_iiic(stages);
  if (settings.method == Method::sdirk) return sdirk(stages);
  Tableau tableau = tableau_from_matrix(settings.a);
  if (settings.stages && stages != tableau.stages) {
    refuse("time.stages: is {}, but time.a has {} rows; leave it out", stages, tableau.stages);
  }
  return tableau;
}

PredictedOrders predicted_orders(const Tableau& tableau) {
  const int k = tableau.stage_order, improved = has_energy_theorem(tableau) ? k + 1 : k;
  return {k, k, improved, improved};
}

std::string describe_theorems(const Tableau& tableau) {
  const int k = tableau.stage_order;
  const std::string first = fmt::format(
      "Theorem 2.1 applies, with order {} in the W^{{1,inf}} and maximal regularity norms.", k);
  if (has_energy_theorem(tableau)) {
    return fmt::format("{} Theorem 2.2 applies, with order {} in the L2 and energy norms.", first,
                       k + 1);
  }
  return fmt::format("{} Theorem 2.2 does not apply: {}.", first,
                     tableau.algebraically_stable
                         ? fmt::format("the quadrature order is {}, and it needs {}",
                                       tableau.quadrature_order, k + 1)
                         : "the method is not algebraically stable");
}

}  // namespace paraflux
