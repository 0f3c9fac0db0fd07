#include "lib/time/expansion.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace paraflux {
namespace {

/// The last term counts as at least this many times the trend. That leaves a smooth solution nearly
/// alone, and covers the slower fall at a kink.
constexpr double expected_part = 1.2;
/// A polynomial solution has no last term at all.
constexpr double largest_shortfall = 30;

/// To the coefficients of the orthonormal polynomials of degree 1 to s on 0 and the nodes.
Combination null_rules(const Tableau& tableau) {
  const int s = tableau.stages;
  using Values = std::array<double, max_stages + 1>;  // at the nodes, and then at 0
  std::array<Values, max_stages + 1> basis{};
  std::fill_n(basis[0].begin(), s + 1, 1 / std::sqrt(s + 1.0));
  Combination rules{s, s};
  for (int k = 1; k <= s; ++k) {
    Values& next = basis[k];
    for (int i = 0; i < s; ++i) next[i] = tableau.c[i] * basis[k - 1][i];
    for (int j = 0; j <= k; ++j) {
      const double product = std::inner_product(next.begin(), next.end(), basis[j].begin(), 0.0);
      for (int i = 0; i <= s; ++i) {
        next[i] = j < k ? next[i] - product * basis[j][i] : next[i] / std::sqrt(product);
      }
    }
    for (int i = 0; i < s; ++i) rules.weights[i][k - 1] = next[i];
  }
  return rules;
}

}  // namespace

double shortfall_of_last_term(const Tableau& tableau, const double* start, const double* stages,
                              const RowRuns& runs, const ErrorNorm& norm) {
  const int s = tableau.stages;
  if (s < 3) return 1;
  const Combination rules = null_rules(tableau);
  constexpr int batch = 128;
  std::array<double, batch * max_stages> terms{};
  StageNumbers sizes{};
  for (std::ptrdiff_t first = 0; first < runs.owned; first += batch) {
    const int count = std::min<int>(batch, runs.owned - first);
    rules.apply(count, &stages[first * s], &start[first], terms.data());
    for (int i = 0; i < count; ++i) {
      for (int k = 0; k < s; ++k) {
        const double term = terms[i * s + k] * norm.weights()[first + i];
        sizes[k] += term * term;
      }
    }
  }
  runs.comm.sum(sizes.data(), s);
  const double before = sizes[s - 2];
  const double fall =
      std::min({1.0, before / sizes[s - 3], std::pow(before / sizes[0], 1.0 / (s - 2))});
  const double shortfall = expected_part * std::sqrt(before * fall / sizes[s - 1]);
  return shortfall > 1 ? std::min(shortfall, largest_shortfall) : 1;
}

}  // namespace paraflux
